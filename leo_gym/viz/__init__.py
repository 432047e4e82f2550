"""Drawing. Only these modules import matplotlib."""
