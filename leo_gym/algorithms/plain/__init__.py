"""The paper's Algorithms 1 to 3, line by line. They are slow, use only public names, and are meant to be copied."""
