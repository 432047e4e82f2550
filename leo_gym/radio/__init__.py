"""Antennas, the link budget, conflicts between beams, and the coupling of beams to terrestrial clusters."""
