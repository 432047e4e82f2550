"""Results, their statistics, and what they say of the policies."""
