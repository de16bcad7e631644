"""The one level at which every test for a cycle is made."""

from statistics import NormalDist

# The chance that "auto" takes out a given cycle that a series does not have.
ALPHA = 0.005


def normal_limit(n_tests: int = 1) -> float:
    """In standard deviations: any of so many normal values passes it with chance ALPHA."""
    return -NormalDist().inv_cdf(ALPHA / (2 * n_tests))
