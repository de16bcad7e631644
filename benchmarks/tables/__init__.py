"""Rebuilds the simulated tables that the package ships."""
