"""Speed benchmarks, simulation studies and the scripts behind the shipped tables."""
