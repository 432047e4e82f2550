"""Frozen, validated settings, the built-in scenarios, and the readers of users' text files."""
