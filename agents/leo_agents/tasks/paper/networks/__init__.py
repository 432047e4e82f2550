"""Networks whose weights all cells share, so that they run at any size."""
