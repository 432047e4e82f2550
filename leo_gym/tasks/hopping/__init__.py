"""Beam hopping: the agent chooses the lit cells in every time slot."""
