"""The paper's experiments, and its claims set against their results."""
