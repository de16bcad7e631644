"""A parameter before and after a known time."""
