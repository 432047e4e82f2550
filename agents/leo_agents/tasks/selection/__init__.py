"""Satellite selection: the policies of LeoBeamSelect-v0, and how it is trained on."""
