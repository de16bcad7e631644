"""What makes a test of a slope as bold as its error rate allows."""

from ..noise.memory import Variance
from ..numerics.arrays import Ints


def sharpened(variance: Variance, lengths: Ints) -> Variance:
    return variance
