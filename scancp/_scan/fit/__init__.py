"""A small network fitted to every window of a series."""
