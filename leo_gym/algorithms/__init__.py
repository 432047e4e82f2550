"""Handover, hopping and sharing solvers: a state in, part of a decision out. `leo_gym.solvers` exports them."""
