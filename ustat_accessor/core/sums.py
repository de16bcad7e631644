"""Vectorised sums for compiled code, without BLAS and its threads.

Their order is fixed. A compiler left to reorder them may do so differently in two processes, and
the workers of a cluster would then disagree in the last digits.
"""

from .arrays import Floats
from .compiled import compiled
from .spans import SPAN, add_up, load_span, span_of


@compiled
def total(row: Floats) -> float:
    sums = span_of(0.0)
    for i in range(0, len(row), SPAN):
        sums += load_span(row, i)
    return add_up(sums)


@compiled
def dot(left: Floats, right: Floats) -> float:
    sums = span_of(0.0)
    for i in range(0, len(left), SPAN):
        sums += load_span(left, i) * load_span(right, i)
    return add_up(sums)


@compiled
def subtract_mean(row: Floats, out: Floats) -> float:
    """Returns the mean."""
    mean = total(row) / len(row)
    for i in range(len(row)):
        out[i] = row[i] - mean
    return mean


@compiled
def mean_size(row: Floats) -> float:
    sums, share = span_of(0.0), span_of(1 / len(row))
    for i in range(0, len(row), SPAN):
        sums += abs(load_span(row, i)) * share  # the sum itself might overflow
    return add_up(sums)


@compiled
def third_and_fourth_moments(row: Floats) -> tuple[float, float]:
    third, fourth = span_of(0.0), span_of(0.0)
    for i in range(0, len(row), SPAN):
        values = load_span(row, i)
        squares = values * values
        third += squares * values
        fourth += squares * squares
    return add_up(third) / len(row), add_up(fourth) / len(row)
