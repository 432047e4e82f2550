"""Constants that several layers share. numba compiles them into the kernels."""

IDLE = -1  # in place of a cell, for a beam that lights none
OUTAGE = -1  # in place of a service slot, for a cell that no satellite may serve
NO_SATELLITE = -1  # in place of a satellite: in an empty service slot, or before a cell's first

POWER_SLACK = 1e-6  # solvers may pass the power budget by this much, and the check allows twice that
BOUND = 10.0  # every feature of an observation is cut off here
