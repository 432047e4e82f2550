"""Doing many runs, on any cores or machines, and keeping those that are finished."""
