"""Beam hopping: its baselines, its network and how that is trained."""
