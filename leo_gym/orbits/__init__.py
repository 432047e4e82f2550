"""Orbital elements, their propagation, and which satellites hold the service slots."""
