"""`planner`, our own algorithm."""
