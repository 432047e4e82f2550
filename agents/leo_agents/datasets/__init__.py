"""A policy's episodes as a Minari dataset."""
