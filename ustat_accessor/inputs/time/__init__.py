"""The time axis: finding it, parsing and sorting its labels, and turning them into numbers."""
