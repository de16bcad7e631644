"""Speed and memory, with the peers timed in the same run on the same data."""
