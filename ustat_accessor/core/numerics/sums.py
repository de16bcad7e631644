"""Vectorised sums for compiled code, without BLAS and its threads.

Their order is fixed. A compiler left to reorder them may do so differently in two processes, and
the workers of a cluster would then disagree in the last digits.
"""

from .arrays import Floats, signed, unsigned
from .compiled import compiled
from .float_vectors import WIDTH, add_up, largest, load_vector, vector_of
from .lanes import higher_peak


@compiled
def total(row: Floats) -> float:
    sums = vector_of(0.0)
    for i in range(0, len(row), WIDTH):
        sums += load_vector(row, i)
    return add_up(sums)


@compiled
def dot(left: Floats, right: Floats) -> float:
    sums = vector_of(0.0)
    for i in range(0, len(left), WIDTH):
        sums += load_vector(left, i) * load_vector(right, i)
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
    sums, share = vector_of(0.0), vector_of(1 / len(row))
    for i in range(0, len(row), WIDTH):
        sums += abs(load_vector(row, i)) * share  # the sum itself might overflow
    return add_up(sums)


@compiled
def largest_size(row: Floats) -> float:
    peaks = vector_of(0.0)
    for i in range(0, len(row), WIDTH):
        peaks = higher_peak(peaks, load_vector(row, i))
    return largest(peaks)


@compiled
def third_and_fourth_moments(row: Floats) -> tuple[float, float]:
    third, fourth = vector_of(0.0), vector_of(0.0)
    for i in range(0, len(row), WIDTH):
        values = load_vector(row, i)
        squares = values * values
        third += squares * values
        fourth += squares * squares
    return add_up(third) / len(row), add_up(fourth) / len(row)


@compiled
def sum_in_bins(row: Floats, bins: Floats) -> None:
    """Equal bins, about the first value. One that straddles two bins is shared between them."""
    n, origin = len(row), row[0]
    if n == len(bins):
        for i in range(n):
            bins[i] = row[i] - origin
        return
    start, given, width = 0, 0.0, n / len(bins)
    for b in range(len(bins)):
        edge = (b + 1) * width
        stop, summed = min(signed(edge), n - 1), 0.0
        for i in range(unsigned(start), unsigned(stop)):
            summed += row[i] - origin
        part = (edge - stop) * (row[unsigned(stop)] - origin)
        bins[b], start, given = summed + part - given, stop, part
