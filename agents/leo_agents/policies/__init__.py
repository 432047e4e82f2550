"""Policies: the paper's, the baselines, our own, and users'."""
