"""Vectorised sums for compiled code, without BLAS and its threads."""

from .arrays import Floats
from .compiled import compiled, reassociating


@reassociating
def total(row: Floats) -> float:
    result = 0.0
    for i in range(len(row)):
        result += row[i]
    return result


@reassociating
def dot(left: Floats, right: Floats) -> float:
    result = 0.0
    for i in range(len(left)):
        result += left[i] * right[i]
    return result


@compiled
def subtract_mean(row: Floats, out: Floats) -> float:
    """Returns the mean."""
    mean = total(row) / len(row)
    for i in range(len(row)):
        out[i] = row[i] - mean
    return mean


@reassociating
def mean_size(row: Floats) -> float:
    result = 0.0
    for i in range(len(row)):
        result += abs(row[i]) * (1 / len(row))  # the sum itself might overflow
    return result


@reassociating
def third_and_fourth_moments(row: Floats) -> tuple[float, float]:
    third = fourth = 0.0
    for i in range(len(row)):
        square = row[i] * row[i]
        third += square * row[i]
        fourth += square * square
    return third / len(row), fourth / len(row)
