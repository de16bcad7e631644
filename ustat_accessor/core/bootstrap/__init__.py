"""Dependent multipliers, their bandwidth, and the hat and check bootstraps."""
