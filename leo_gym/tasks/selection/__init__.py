"""Satellite selection: the agent chooses which visible satellite serves each cell."""
