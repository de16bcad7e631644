"""Whether a parameter drifts, and how fast."""
