"""Scoring one episode of one policy."""
