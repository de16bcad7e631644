"""Least squares on a few rows of a dictionary, which are added and dropped one at a time.

It keeps the dual basis of the chosen rows, so that what any row would gain, with all the others
fitted afresh, can be read off without solving anything.
"""

from typing import NamedTuple

from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import compiled, inlined
from ..numerics.sums import dot


class Pursuit(NamedTuple):
    """A vector here is q numbers followed by its inner product with every row of `dictionary`."""

    dictionary: Floats  # (row, q)
    unexplained: Floats  # (row,): its sum of squares about the chosen rows
    residual: Floats  # a vector
    duals: Floats  # a vector for each chosen row, whose product with it is 1 and with the rest 0
    chosen: Ints


@compiled
def correlate(dictionary: Floats, q: int, n_rows: int, vector: Floats) -> None:
    """Fill in the inner products of a vector's first q numbers."""
    for row in range(n_rows):
        vector[q + row] = dot(vector[:q], dictionary[row, :q])


@compiled
def subtract(factor: float, vector: Floats, out: Floats) -> None:
    for i in range(len(vector)):
        out[i] -= factor * vector[i]


@compiled
def add_row(fit: Pursuit, q: int, n_rows: int, count: int, row: int) -> None:
    """Make `row` the last of count + 1 chosen ones."""
    new = fit.duals[count, : q + n_rows]
    for j in range(q):
        new[j] = fit.dictionary[row, j]
    for i in range(count):
        subtract(fit.duals[i, q + row], fit.dictionary[fit.chosen[i], :q], new)
    correlate(fit.dictionary, q, n_rows, new)
    size = dot(new[:q], new[:q])
    for other in range(n_rows):
        fit.unexplained[other] -= square(new[q + other]) / size
    subtract(fit.residual[q + row] / size, new, fit.residual)
    for j in range(len(new)):
        new[j] /= size
    for i in range(count):
        subtract(fit.duals[i, q + row], new, fit.duals[i])
    fit.chosen[count] = row


@compiled
def drop_row(fit: Pursuit, q: int, n_rows: int, count: int, place: int, data: Floats) -> None:
    """Drop the chosen row at `place`, and move the last one there."""
    old = fit.duals[place, : q + n_rows]
    size = dot(old[:q], old[:q])
    subtract(-dot(old[:q], data) / size, old, fit.residual)
    for other in range(n_rows):
        fit.unexplained[other] += square(old[q + other]) / size
    for i in range(count):
        if i != place:
            subtract(dot(old[:q], fit.duals[i, :q]) / size, old, fit.duals[i])
    for j in range(len(old)):
        old[j] = fit.duals[count - 1, j]
    fit.chosen[place] = fit.chosen[count - 1]


@inlined
def square(x: float) -> float:
    """Numba takes a tenth of a second to compile each power."""
    return x * x
