"""Watches series for a change as their rows arrive, from a state of fixed size."""
