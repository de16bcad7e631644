"""What the core is given: a block of series, their times, a sample of them, and status."""
