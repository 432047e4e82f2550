"""Studies of many comparisons: users' sweeps, and the paper's experiments with its claims."""
