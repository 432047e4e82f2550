"""Text, tables, numbers, dates and units as people save them. It knows nothing of satellites."""
