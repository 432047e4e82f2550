"""Turning what a user names into a policy and its env: a name, a factory, a saved agent or a model."""
