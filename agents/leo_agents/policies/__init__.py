"""The base of every policy, and the baselines that run on every task."""
