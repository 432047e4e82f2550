"""Frozen, validated settings, and the built-in scenarios."""
