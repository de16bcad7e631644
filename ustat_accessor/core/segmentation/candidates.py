"""Candidate sets of changes for a stretch, and how likely each makes the data.

The sets come from backward elimination. It starts from a partition with more pieces than could be
significant. At each step the change that gains least is removed, and its neighbours are dated
again. That is done once with flat pieces, and once with pieces that may slope.

A set's likelihood is that of its residuals' slow cosines, averaged over the spectra of
`dependence`. So changes do not pass for autocorrelation, nor autocorrelation for changes.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..dependence.cosines import MAX_COSINES, slow_cosines
from ..dependence.long_run_variance import weighted_sums
from ..dependence.spectra import curves, spectra
from ..numerics.arrays import Floats, signed, unsigned
from ..numerics.compiled import allocating, compiled
from ..numerics.sums import sum_in_bins
from .dating import redate, slopes
from .partition import CELLS, partition
from .pieces import (
    BOTH,
    EXACT,
    KNOT,
    STEP,
    Knots,
    Noise,
    Rules,
    knots_at,
    line_at,
    mean_of,
    refit,
    slope_sums,
)

# The classes of spectra. Slow noise turns at most this many times in a stretch; mixed noise is an
# AR(1) under white noise, and faint if a slow AR(1) has under this share of the variance; smooth
# noise has a slope that wanders too.
FAST, FAST_MIXED, SLOW, SLOW_MIXED, FAINT, SMOOTH = range(6)
_SLOW_POLE, _FAINT_SHARE = 8, 0.3
# What a penalty counts. `_count` explains them.
TERMS, UNEVENNESS, SMALLNESS, IS_SLOPED, NOISINESS = range(5)
# Over one swing, a sine is within 2% of a polynomial of this degree.
CURVE_DEGREE = 5
# The number of sets that have no change.
UNCHANGED = 3
# Two bins to a half period of the fastest cosine.
_BINS = 4 * MAX_COSINES
# The first partition's penalty in long-run variances, about half of what is significant.
_FIRST_PENALTY = 6.0
# The cosines cannot tell more changes than one for every six from noise.
_COSINES_PER_CHANGE = 6


class Candidates(NamedTuple):
    """The first three sets have no change: they are a constant, a line and a smooth curve."""

    sets: list[Knots]
    likelihoods: Floats  # (set, class of spectra): twice the log, with the prior's weight
    counts: Floats  # (set, what a penalty counts)


def find_candidates(y: Floats, t: Floats, rules: Rules, trend: bool | None) -> Candidates:
    """`trend` says whether pieces slope; None tries it both ways."""
    n, variance = len(y), _long_run_variance(y)
    constant, line, step = knots_at([], n), knots_at([], n), knots_at([n // 2], n)
    line["is_sloped"] = True
    if not trend:
        # Where noise is not AR(1), ordinary least squares may date a lone step better.
        redate(y, t, step, 1, n, rules._replace(slope_penalty=np.inf), Noise(0.0, np.inf))
    sets = [constant, line, line, *[step] * (not trend)]
    residuals, counts = np.zeros((len(sets), min(n, _BINS))), np.zeros((len(sets), 5))
    for knots, *rows in zip(sets, residuals, counts, strict=True):
        _assess(y, t, knots, rules, -1.0 if knots is line else 0.0, np.empty(n), *rows)

    curves = _polynomials(residuals.shape[1])
    residuals[2] -= ((residuals[2] * curves).sum(axis=1, keepdims=True) * curves).sum(axis=0)

    most = max(min(n, MAX_COSINES) // _COSINES_PER_CHANGE, 1)
    for share in {None: (np.inf, 1.0), False: (np.inf,), True: (0.0,)}[trend]:
        penalty = _FIRST_PENALTY * variance
        while (
            len(
                cuts := partition(
                    y, t, own := rules._replace(slope_penalty=share * penalty), penalty
                )
            )
            > most
        ):
            penalty *= 1.6
        knots = knots_at(cuts if len(cuts) else [n // 2], n)
        knots["kind"][1:-1] = BOTH
        path, *rows = _eliminate(y, t, knots, own)
        sets += [path[i, : i + 3] for i in range(len(path))]
        residuals, counts = (
            np.vstack(both) for both in zip((residuals, counts), rows, strict=True)
        )
    return Candidates(sets, _likelihoods(residuals), counts)


@allocating
def variation(y: Floats, t: Floats) -> tuple[float, float, float]:
    """The squares that a line explains and that it leaves, and the latter in the means of cells."""
    n, level, centre = len(y), mean_of(y, signed(0), len(y)), mean_of(t, signed(0), len(y))
    squares, products = slope_sums(y, t, signed(0), n, 0.0)
    cells, left, slow = min(n, CELLS), 0.0, 0.0
    for j in range(cells):
        total, a, b = 0.0, j * n // cells, (j + 1) * n // cells
        for i in range(a, b):
            r = y[i] - level - products / squares * (t[i] - centre)
            total, left = total + r, left + r * r
        slow += total**2 / (b - a)
    return products**2 / squares, left, slow


@allocating
def _long_run_variance(y: Floats) -> float:
    """A rough one that changes hardly move, from the differences between the means of cells."""
    n, total, squares = len(y), 0.0, 0.0
    sums = np.zeros(min(n, CELLS))
    sum_in_bins(y, sums)
    drift = (sums[-1] - sums[0]) / (len(sums) - 1)
    for j in range(1, len(sums)):
        total, squares = total + abs(sums[j] - sums[j - 1] - drift), squares + sums[j] ** 2
    return (math.pi / 4 * (total / (len(sums) - 1)) ** 2 + EXACT * squares) * len(sums) / n


@allocating
def _eliminate(y: Floats, t: Floats, knots: Knots, rules: Rules) -> tuple[Knots, Floats, Floats]:
    """Row i of each array is for the set with i + 1 changes: its knots, residuals and counts."""
    n, count = len(y), len(knots) - 2
    sets, residuals = np.zeros((count, count + 2), KNOT), np.zeros(n)
    binned, counts = np.zeros((count, min(n, _BINS))), np.zeros((count, 5))
    for k in range(count + 1):
        start, stop = knots[k]["end"], knots[k + 1]["begin"]
        knots[k]["is_sloped"] = slopes(y, t, start, stop, rules.slope_penalty)
    noise, first, last = refit(y, t, knots, 0.0, residuals), 1, count
    for i in range(count - 1, -1, -1):
        own = knots[: i + 3]
        for _ in range(1 + (i == count - 1)):
            for k in range(first, last + 1):
                redate(y, t, own, k, n, rules, noise)
            noise = _assess(y, t, own, rules, noise.phi, residuals, binned[i], counts[i])
        weakest = 1
        for k in range(i + 3):
            sets[i, k] = own[k]
            if 0 < k <= i + 1 and own[k]["gain"] < own[weakest]["gain"]:
                weakest = k
        for k in range(weakest, i + 2):
            own[k] = own[k + 1]
        first, last = max(weakest - 1, 1), min(weakest, i)
    return sets, binned, counts


@allocating
def _assess(
    y: Floats,
    t: Floats,
    knots: Knots,
    rules: Rules,
    phi: float,
    residuals: Floats,
    bins: Floats,
    counts: Floats,
) -> Noise:
    """Fit a set, and fill in its binned residuals and counts. A negative φ is estimated first."""
    if phi < 0:
        phi = refit(y, t, knots, 0.0, residuals).phi
    noise = refit(y, t, knots, phi, residuals)
    sum_in_bins(residuals, bins)
    _count(t, knots, residuals, noise, rules.notable, counts)
    return noise


@compiled
def _count(
    t: Floats, knots: Knots, residuals: Floats, noise: Noise, notable: float, counts: Floats
) -> None:
    """What a set pays for.

    Terms: its changes, its ramps, and any further steps, or slopes after the first.
    Noisiness: by how much Welch's variance of each change exceeds the pooled one, as a share.
    Unevenness: Σ log(mean size / size) over the pieces, for the many places that a short piece
    might have had.
    Smallness: Σ log⁺(notable / the squares that it explains) over the changes, since any model of
    the noise errs by a little.
    """
    n, count, last_size, last_span, last_ratio = len(residuals), len(knots) - 2, 0, 0.0, 0.0
    noisiness = ramps = steps = slopes = unevenness = smallness = 0.0
    for k in range(count + 1):
        knot, start, stop = knots[k], knots[k]["end"], knots[k + 1]["begin"]
        size, span, squares = stop - start, t[stop - 1] - t[start], 0.0
        for i in range(start + 1, stop):
            squares += (residuals[unsigned(i)] - noise.phi * residuals[unsigned(i - 1)]) ** 2
        ratio = squares / max(size - 1, 1) / noise.variance
        is_parallel = k > 0 and knot["kind"] == STEP and knots[k - 1]["is_sloped"]
        slopes += knot["is_sloped"] and not is_parallel
        unevenness += math.log(n / (count + 1) / size)
        if k:
            noisiness += max((ratio * last_size + last_ratio * size) / (size + last_size) - 1, 0.0)
            ramps += knot["end"] > knot["begin"]
            steps += knot["kind"] & STEP > 0
            step = line_at(knots, k, t[start]) - line_at(knots, k - 1, t[knot["begin"]])
            bend = (knot["slope"] - knots[k - 1]["slope"]) * span * last_span / (span + last_span)
            squares = (step**2 + bend**2 / 3) * size * last_size / (size + last_size)
            smallness += max(math.log(notable / (squares + 1e-300)), 0.0)
        last_size, last_span, last_ratio = size, span, ratio
    counts[TERMS], counts[NOISINESS] = ramps + max(steps + max(slopes - 1, 0.0), count), noisiness
    counts[UNEVENNESS], counts[SMALLNESS], counts[IS_SLOPED] = unevenness, smallness, slopes > 0


def _likelihoods(residuals: Floats) -> Floats:
    (precisions, log_weights, classes), (count, n) = _spectra(), residuals.shape
    q = min(n - 1, MAX_COSINES)
    squares = slow_cosines(residuals, np.full(count, n)) ** 2
    squares[:, :q] += EXACT * squares[0].sum() / q + 1e-300
    logs = log_weights[q] - q / 2 * np.log(weighted_sums(squares, precisions))
    most = logs.max(axis=1, keepdims=True)
    return 2 * (np.log(weighted_sums(np.exp(np.maximum(logs - most, -600)), classes)) + most)


@functools.lru_cache(_BINS)
def _polynomials(n: int) -> Floats:
    """Orthonormal rows, up to the degree of a smooth curve."""
    return np.linalg.qr(np.vander(np.linspace(-1, 1, n), CURVE_DEGREE + 1))[0].T.copy()


@functools.cache
def _spectra() -> tuple[Floats, Floats, Floats]:
    """The precisions and log weights of all spectra; and (spectrum, class), 1 where it belongs."""
    grid, (precisions, log_weights) = spectra(), curves()
    is_slow = grid.poles <= _SLOW_POLE
    classes = np.where(
        is_slow & np.isfinite(grid.second_poles), SMOOTH, 2 * is_slow + grid.is_mixed
    )
    white_shares = (np.where(is_slow, grid.poles, 0) / grid.zeros) ** 2 / grid.variances.mean(
        axis=0
    )
    classes[(classes == SLOW_MIXED) & (white_shares > 1 - _FAINT_SHARE)] = FAINT
    classes = np.r_[classes, [SMOOTH] * precisions.shape[1]]
    return (
        np.c_[grid.precisions, precisions],
        np.c_[grid.log_weights, log_weights],
        np.eye(6)[classes],
    )
