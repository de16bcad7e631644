"""Least squares on a few rows of the dictionary, which are added and dropped one at a time.

It keeps the dual basis of the chosen rows, so that what any row would gain, with all the others
fitted afresh, can be read off without solving anything.
"""

import math
from typing import NamedTuple

from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import inlined, outlined
from ..numerics.sums import dot
from .dictionary import N_SHAPES, correlate

# A row that keeps less than this share of its squares is one that is chosen already.
_COLLINEAR = 1e-9


class Pursuit(NamedTuple):
    """A vector here is q numbers followed by its inner product with every row of `dictionary`."""

    q: int
    cells: int
    dictionary: Floats  # (row, q)
    waits: Floats  # (cell,): the time since the cell before
    data: Floats  # (q,)
    norms: Floats  # (row,): its sum of squares
    unexplained: Floats  # the same about the chosen rows
    residual: Floats  # a vector
    duals: Floats  # a vector for each chosen row, whose product with it is 1 and with the rest 0
    chosen: Ints


@outlined
def start(fit: Pursuit) -> None:
    """With no row chosen."""
    for j in range(fit.q):
        fit.residual[j] = fit.data[j]
    for row in range(N_SHAPES * fit.cells):
        fit.unexplained[row] = fit.norms[row]
    correlate(fit.dictionary, fit.cells, fit.waits, fit.data, fit.residual[fit.q :])


@outlined
def subtract(factor: float, vector: Floats, out: Floats) -> None:
    for i in range(len(vector)):
        out[i] -= factor * vector[i]


@inlined
def is_new(fit: Pursuit, row: int) -> bool:
    return bool(fit.unexplained[row] > _COLLINEAR * fit.norms[row])


@outlined
def add_row(fit: Pursuit, count: int, row: int) -> None:
    """Make `row` the last of count + 1 chosen ones."""
    q, n_rows = fit.q, N_SHAPES * fit.cells
    new = fit.duals[count, : q + n_rows]
    for j in range(q):
        new[j] = fit.dictionary[row, j]
    for i in range(count):
        subtract(fit.duals[i, q + row], fit.dictionary[fit.chosen[i], :q], new)
    products, unexplained = new[q:], fit.unexplained
    correlate(fit.dictionary, fit.cells, fit.waits, new[:q], products)
    share = 1 / dot(new[:q], new[:q])
    for other in range(n_rows):
        unexplained[other] -= square(products[other]) * share
    subtract(fit.residual[q + row] * share, new, fit.residual)
    for j in range(len(new)):
        new[j] *= share
    for i in range(count):
        subtract(fit.duals[i, q + row], new, fit.duals[i])
    fit.chosen[count] = row


@outlined
def drop_row(fit: Pursuit, count: int, place: int) -> None:
    """Drop the chosen row at `place`, and move the last one there."""
    q, n_rows = fit.q, N_SHAPES * fit.cells
    old = fit.duals[place, : q + n_rows]
    share, products, unexplained = 1 / dot(old[:q], old[:q]), old[q:], fit.unexplained
    subtract(-dot(old[:q], fit.data) * share, old, fit.residual)
    for other in range(n_rows):
        unexplained[other] += square(products[other]) * share
    for i in range(count):
        if i != place:
            subtract(dot(old[:q], fit.duals[i, :q]) * share, old, fit.duals[i])
    for j in range(len(old)):
        old[j] = fit.duals[count - 1, j]
    fit.chosen[place] = fit.chosen[count - 1]


@outlined
def gain_of(fit: Pursuit, place: int) -> float:
    """The squares that dropping the chosen row at `place` would add."""
    dual = fit.duals[place, : fit.q]
    return square(dot(dual, fit.data)) / dot(dual, dual)


@outlined
def add_gains(fit: Pursuit, replaced: int, factor: float, out: Floats) -> None:
    """Add `factor` times what each row would gain, in place of the one at `replaced` unless -1."""
    q, dual, share, coefficient = fit.q, fit.duals[max(replaced, 0)], 0.0, 0.0
    if replaced >= 0:
        share = 1 / dot(dual[:q], dual[:q])
        coefficient = share * dot(dual[:q], fit.data)
    products, unexplained, norms = fit.residual[q:], fit.unexplained, fit.norms
    overlaps = dual[q:] if replaced >= 0 else products
    for row in range(len(out)):
        left = unexplained[row] + share * square(overlaps[row])
        gain = square(products[row] + coefficient * overlaps[row]) / left
        out[row] += factor * gain if left > _COLLINEAR * norms[row] else -math.inf


@inlined
def square(x: float) -> float:
    """Numba takes a tenth of a second to compile each power."""
    return x * x
