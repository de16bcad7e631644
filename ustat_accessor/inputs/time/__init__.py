"""The time axis: which labels it is, what they say, and their order."""
