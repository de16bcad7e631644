"""Serial dependence: the spectrum and its posterior, long-run variances, and random walks."""
