"""A series as flat or sloping pieces, and their least-squares fit.

The pieces are a table of *knots*. Row 0 stands for the start of the series and the last row for
its end; each row between is a change. Piece k runs from `end` of knot k up to `begin` of knot
k + 1. A gradual step has a ramp: the rows from its `begin` up to its `end`, which no piece owns.

Fits minimise the sum of squares that whitens AR(1) noise with coefficient φ,

    |r|² = (1 - φ)² Σ r_i² + φ Σ (r_i - r_(i-1))².

At φ = 0 that is ordinary least squares. Near 1, a step must be a jump between neighbouring rows.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, Floats
from ..numerics.compiled import allocating, compiled
from ..numerics.float_vectors import WIDTH, add_up, load_vector, vector_of
from ..numerics.sums import total


class Kind(IntEnum):
    """What a change changes. The values are part of the saved format, and combine as bits."""

    NONE = 0
    STEP = 1
    SLOPE = 2
    BOTH = 3


# As plain numbers, for compiled code.
STEP, SLOPE, BOTH = int(Kind.STEP), int(Kind.SLOPE), int(Kind.BOTH)

KNOT = np.dtype(
    [
        ("begin", np.int64),
        ("end", np.int64),
        ("kind", np.int64),
        ("gain", np.float64),  # what the change takes off the sum of squares
        ("pvalue", np.float64),
        ("lower", np.int64),  # of the confidence interval for the date
        ("upper", np.int64),
        # These describe the piece that follows: value + slope·(t - centre).
        ("centre", np.float64),
        ("value", np.float64),
        ("slope", np.float64),
        ("is_sloped", np.bool_),
        ("is_jump", np.bool_),  # in a series that wanders: the lines meet the data on each side
        ("maybe_trend", np.bool_),
    ],
    align=True,
)
Knots = Array

# The weight that holds a constraint. The root of the precision balances its error and rounding's.
_STIFF = 1e8
# A fit that leaves this share of the variance is exact.
EXACT = 1e-11


class Rules(NamedTuple):
    """What the pieces of a stretch may look like. Sizes are in rows."""

    first_size: int
    min_size: int
    last_size: int
    max_ramp: int
    slope_penalty: float  # in ordinary squared error; infinite: none slopes; negative: all do
    may_step: bool = True
    notable: float = 0.0  # a change that explains less squared error than this is small


class Noise(NamedTuple):
    """The AR(1) model of the residuals."""

    phi: float
    variance: float  # of the innovations


def knots_at(rows: Array | list[int], n: int) -> Knots:
    """Sharp steps at these rows of a series of n."""
    knots = np.zeros(len(rows) + 2, KNOT)
    knots["begin"] = knots["end"] = [0, *rows, n]
    knots["kind"][1:-1], knots["pvalue"] = STEP, 1.0
    return knots


def dates(knots: Knots) -> Array:
    """The first row of each new regime: the middle of a ramp."""
    return (knots["begin"] + knots["end"]) // 2


def shifted(knots: Knots, rows: int) -> Knots:
    """In place."""
    knots["begin"] += rows
    knots["end"] += rows
    return knots


def bounds(knots: Knots) -> list[tuple[int, int]]:
    """Where each piece starts and stops."""
    return list(zip(knots["end"][:-1].tolist(), knots["begin"][1:].tolist(), strict=True))


@allocating
def refit(y: Floats, t: Floats, knots: Knots, phi: float, residuals: Floats) -> Noise:
    """Fit the lines, and estimate the noise from their residuals."""
    fit_lines(y, t, knots, phi, residuals)
    n = len(y)
    for i in range(n):
        residuals[i] = y[i] - residuals[i]
    squares = centred_products(residuals, 0.0, residuals, 0.0)
    moves = innovation_products(residuals, residuals, 1.0)
    floor = EXACT * centred_products(y, y[0], y, y[0]) + 1e-300
    phi = min(max(1 - (moves + floor) / (2 * squares + floor), 0.0), 1 - 1 / n)
    return Noise(phi, ((1 - phi) ** 2 * squares + phi * moves + floor) / n)


@allocating
def fit_lines(y: Floats, t: Floats, knots: Knots, phi: float, fitted: Floats) -> None:
    """Give each piece its line, and write the lines and ramps into `fitted`.

    Lines meet at a change of slope, and are parallel at a step. Each piece has two unknowns, its
    value and its rise, and is tied to its neighbours alone: so the normal equations are banded.
    """
    count, damping = len(knots) - 1, (1 - phi) ** 2
    bands, solution, spans = np.zeros((2 * count, 4)), np.zeros(2 * count), np.zeros(count)
    for k in range(count):
        a, b = knots[k]["end"], knots[k + 1]["begin"]
        centre = mean_of(t, a, b)
        per_span = 1 / (t[b - 1] - t[a]) if knots[k]["is_sloped"] and t[b - 1] > t[a] else 0.0
        squares, products = slope_sums(y, t, a, b, phi) if per_span else (0.0, 0.0)
        knots[k]["centre"], spans[k] = centre, per_span
        bands[2 * k, 0], solution[2 * k] = damping * (b - a), damping * (b - a) * mean_of(y, a, b)
        bands[2 * k + 1, 0] = squares * per_span**2 if per_span else 1.0
        solution[2 * k + 1] = products * per_span
    for k in range(1, count):
        last, first = knots[k]["begin"] - 1, knots[k]["end"]
        left, right = spans[k - 1], spans[k]
        old, new = knots[k - 1]["centre"], knots[k]["centre"]
        gap = (-1.0, (old - t[last]) * left, 1.0, (t[first] - new) * right)
        _observe(bands, solution, 2 * k - 2, gap, y[first] - y[last], phi / (first - last))
        weight = _STIFF * (damping * (knots[k + 1]["begin"] - knots[k - 1]["end"]) + phi)
        if knots[k]["is_jump"]:
            _observe(bands, solution, 2 * k - 2, (gap[0], gap[1], 0.0, 0.0), -y[last], weight)
            _observe(bands, solution, 2 * k - 2, (0.0, 0.0, gap[2], gap[3]), y[first], weight)
        elif knots[k]["kind"] == SLOPE:
            gap = (-1.0, (old - t[first]) * left, 1.0, (t[first] - new) * right)
            _observe(bands, solution, 2 * k - 2, gap, 0.0, weight)
        elif knots[k]["kind"] == STEP and left and right:
            most = max(left, right)
            _observe(
                bands, solution, 2 * k - 2, (0.0, -left / most, 0.0, right / most), 0.0, weight
            )
    _solve_banded(bands, solution)
    for k in range(count):
        knots[k]["value"], knots[k]["slope"] = solution[2 * k], solution[2 * k + 1] * spans[k]
        if k and knots[k]["kind"] == STEP and spans[k - 1] and spans[k]:
            knots[k]["slope"] = knots[k - 1]["slope"]
    draw_lines(t, knots, fitted)


@compiled
def draw_lines(t: Floats, knots: Knots, fitted: Floats) -> None:
    for k in range(len(knots) - 1):
        begin, end = knots[k]["begin"], knots[k]["end"]
        value, slope, centre = knots[k]["value"], knots[k]["slope"], knots[k]["centre"]
        times, line = t[end : knots[k + 1]["begin"]], fitted[end : knots[k + 1]["begin"]]
        for i in range(len(times)):
            line[i] = value + slope * (times[i] - centre)
        for i in range(begin, end):
            fitted[i] = fitted[i - 1] + (fitted[end] - fitted[i - 1]) / (end - i + 1)


@compiled
def line_at(knots: Knots, k: int, time: float) -> float:
    return knots[k]["value"] + knots[k]["slope"] * (time - knots[k]["centre"])


@compiled
def mean_of(values: Floats, start: int, stop: int) -> float:
    return total(values[start:stop]) / (stop - start)


@compiled
def slope_sums(y: Floats, t: Floats, start: int, stop: int, phi: float) -> tuple[float, float]:
    """|t|² and ⟨t, y⟩ about their means. The slope is the second over the first."""
    centre, y, t, damping = mean_of(t, start, stop), y[start:stop], t[start:stop], (1 - phi) ** 2
    squares = damping * centred_products(t, centre, t, centre)
    products = damping * centred_products(t, centre, y, y[0])
    if phi > 0:
        squares += phi * innovation_products(t, t, 1.0)
        products += phi * innovation_products(t, y, 1.0)
    return squares, products


@compiled
def centred_products(a: Floats, a_centre: float, b: Floats, b_centre: float) -> float:
    sums, rest, whole = vector_of(0.0), 0.0, len(a) // WIDTH * WIDTH
    for i in range(0, whole, WIDTH):
        sums += (load_vector(a, i) - a_centre) * (load_vector(b, i) - b_centre)
    for i in range(whole, len(a)):
        rest += (a[i] - a_centre) * (b[i] - b_centre)
    return add_up(sums) + rest


@compiled
def innovation_products(a: Floats, b: Floats, phi: float) -> float:
    """Σ (a_i - φ a_(i-1)) (b_i - φ b_(i-1))."""
    sums, a_before, b_before, a, b = vector_of(0.0), a[:-1], b[:-1], a[1:], b[1:]
    for i in range(0, len(a), WIDTH):
        of_a = load_vector(a, i) - phi * load_vector(a_before, i)
        sums += of_a * (load_vector(b, i) - phi * load_vector(b_before, i))
    return add_up(sums)


@compiled
def _observe(
    bands: Floats, right: Floats, first: int, row: tuple[float, ...], value: float, weight: float
) -> None:
    """Add an equation in the four unknowns from `first` on."""
    for i in range(4):
        right[first + i] += weight * row[i] * value
        for j in range(i, 4):
            bands[first + i, j - i] += weight * row[i] * row[j]


@compiled
def _solve_banded(bands: Floats, right: Floats) -> None:
    """Gaussian elimination, in place. bands[i, d] is entry (i, i + d) of a symmetric matrix."""
    size = len(right)
    for i in range(size):
        for d in range(1, min(4, size - i)):
            factor = bands[i, d] / bands[i, 0]
            right[i + d] -= factor * right[i]
            for e in range(d, 4):
                bands[i + d, e - d] -= factor * bands[i, e]
    for i in range(size - 1, -1, -1):
        for d in range(1, min(4, size - i)):
            right[i] -= bands[i, d] * right[i + d]
        right[i] /= bands[i, 0]
