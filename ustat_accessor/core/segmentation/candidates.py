"""Candidate sets of changes for a stretch, by backward elimination.

It starts from a partition with more pieces than could be significant. At each step the change that
gains least is removed, and its neighbours are dated again. That is done once with flat pieces, and
once with pieces that may slope. The best lone step and the best lone bend join those sets.
"""

import math
from typing import NamedTuple

import numpy as np

from ..dependence.cosines import MAX_COSINES
from ..numerics.arrays import Floats, Ints, signed, unsigned
from ..numerics.compiled import allocating, compiled
from ..numerics.sums import dot, sum_in_bins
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
    centred_products,
    innovation_products,
    line_at,
    mean_of,
    refit,
    slope_sums,
)  # fmt: skip

# What is counted of a set. `_count` explains them.
CHANGES, STEPS, BENDS, UNEVENNESS, SMALLNESS, IS_SLOPED, NOISINESS, N_COUNTS = range(8)
# The first sets have no change. Over one swing, a sine is within 2% of a curve of this degree.
CONSTANT, LINE, CURVE, UNCHANGED = range(4)
CURVE_DEGREE = 5
# Two bins to a half period of the fastest cosine.
_BINS = 4 * MAX_COSINES
# The first partition's penalty in long-run variances: less than any change needs to be significant.
_FIRST_PENALTY = 7.0
# The cosines cannot tell more changes than one for every six from noise.
_COSINES_PER_CHANGE = 6
MOST_CHANGES = MAX_COSINES // _COSINES_PER_CHANGE
# A change is small if it explains under this share of the slow variation.
_NOTABLE = 0.07


class Candidates(NamedTuple):
    """Each has a row for each set."""

    knots: Knots  # padded
    residuals: Floats  # summed in bins
    counts: Floats


@allocating
def find_candidates(y: Floats, t: Floats, rules: Rules) -> Candidates:
    """Any slope penalty in `rules` that is finite and positive is replaced."""
    n, flat, sloped, n_sloped = len(y), np.zeros(0, np.int64), np.zeros(0, np.int64), 0
    middle = np.zeros(1, np.int64)
    middle[0] = n // 2
    must_slope, penalty = rules.slope_penalty < 0, _FIRST_PENALTY * _long_run_variance(y)
    if rules.slope_penalty < np.inf:
        sloped, rules = _first_partition(y, t, rules, penalty)
        for k in range(len(sloped) + 1):
            start, stop = sloped[k - 1] if k else 0, sloped[k] if k < len(sloped) else n
            n_sloped += slopes(y, t, start, stop, rules.slope_penalty)
        if not n_sloped:  # a staircase, whose pieces slope once they merge if it climbs
            climbs = slopes(y, t, signed(0), n, rules.slope_penalty)
            flat, sloped = sloped, sloped if climbs else flat
        elif not len(sloped):  # a step on a trend needs no second slope, and so less than a cut
            sloped = middle
    flat_rules = _with_shapes(rules, np.inf, rules.may_step)
    if not must_slope and (n_sloped or rules.slope_penalty == np.inf):
        flat = _first_partition(y, t, flat_rules, penalty)[0]

    n_lone = 1 + (rules.slope_penalty < np.inf)
    count, residuals = UNCHANGED + n_lone + len(flat) + len(sloped), np.zeros(n)
    sets = np.zeros((count, max(len(flat), len(sloped), 1) + 2), KNOT)
    found = Candidates(sets, np.zeros((count, min(n, _BINS))), np.zeros((count, N_COUNTS)))
    sum_in_bins(y, found.residuals[CONSTANT])
    line = _with_cuts(sets[LINE], middle[:0], n)
    line[0]["is_sloped"] = True
    refit(y, t, line, refit(y, t, line, 0.0, residuals).phi, residuals)
    sum_in_bins(residuals, found.residuals[LINE])
    _take_out_curve(found.residuals[LINE], found.residuals[CURVE])

    # Where noise is not AR(1), ordinary least squares may date a lone change better.
    for row in range(UNCHANGED, UNCHANGED + n_lone):
        is_step, knots = row == UNCHANGED, _with_cuts(sets[row], middle, n)
        own = flat_rules if is_step and not must_slope else rules
        redate(
            y,
            t,
            knots,
            signed(1),
            n,
            _with_shapes(own, own.slope_penalty, is_step),
            Noise(0.0, 1e100),
        )
        _assess(y, t, knots, rules, 0.0, residuals, found, row)
    _eliminate(y, t, flat, flat_rules, found, UNCHANGED + n_lone)
    _eliminate(y, t, sloped, rules, found, UNCHANGED + n_lone + len(flat))
    return found


def notable_squares(y: Floats, t: Floats) -> float:
    """Of a whole series. A steep trend may not make every change small."""
    of_line, _, slow = variation(y, t)
    return min(_NOTABLE * (of_line + slow), slow)


@compiled
def notable_within(slow: float, notable: float) -> float:
    """For a stretch with this slow variation, which a huge change elsewhere may not dwarf."""
    return min(notable, slow / _NOTABLE)


@compiled
def variation(y: Floats, t: Floats) -> tuple[float, float, float]:
    """The squares that a line explains and that it leaves, and the latter in the means of cells."""
    n, level, centre = len(y), mean_of(y, signed(0), len(y)), mean_of(t, signed(0), len(y))
    squares, products = slope_sums(y, t, signed(0), n, 0.0)
    cells, slope, slow = min(n, CELLS), products / squares, 0.0
    for j in range(cells):
        a, b, total = j * n // cells, (j + 1) * n // cells, 0.0
        for i in range(unsigned(a), unsigned(b)):
            total += y[i] - level - slope * (t[i] - centre)
        slow += total**2 / (b - a)
    left = centred_products(y, level, y, level) - slope * products
    return slope * products, max(left, slow), slow


@allocating
def _long_run_variance(y: Floats) -> float:
    """A rough one that changes hardly move, from the differences between the means of cells."""
    n, moves, squares = len(y), 0.0, 0.0
    sums = np.zeros(min(n, CELLS))
    sum_in_bins(y, sums)
    drift = (sums[-1] - sums[0]) / (len(sums) - 1)
    for j in range(1, len(sums)):
        moves, squares = moves + abs(sums[j] - sums[j - 1] - drift), squares + sums[j] ** 2
    return (math.pi / 4 * (moves / (len(sums) - 1)) ** 2 + EXACT * squares) * len(sums) / n


@allocating
def _first_partition(y: Floats, t: Floats, rules: Rules, penalty: float) -> tuple[Ints, Rules]:
    """The penalty, which is a slope's too, is raised until the cosines can judge the cuts."""
    while True:
        if 0 <= rules.slope_penalty < np.inf:
            rules = _with_shapes(rules, penalty, rules.may_step)
        cuts = partition(y, t, rules, penalty)
        if len(cuts) <= min(len(y), MAX_COSINES) // _COSINES_PER_CHANGE:
            return cuts, rules
        penalty *= 1.6


@compiled
def _with_shapes(r: Rules, slope_penalty: float, may_step: bool) -> Rules:
    return Rules(
        r.first_size, r.min_size, r.last_size, r.max_ramp, slope_penalty, may_step, r.notable
    )


@allocating
def _with_cuts(knots: Knots, cuts: Ints, n: int) -> Knots:
    for k in range(len(cuts) + 1):
        knots[k + 1]["begin"] = knots[k + 1]["end"] = cuts[k] if k < len(cuts) else n
        knots[k + 1]["kind"] = BOTH if k < len(cuts) else 0
    return knots[: len(cuts) + 2]


@allocating
def _eliminate(y: Floats, t: Floats, cuts: Ints, rules: Rules, found: Candidates, row: int) -> None:
    """Fill in the sets from `row` on: that with all the cuts, and so on down to one."""
    n, count, residuals = len(y), len(cuts), np.zeros(len(y))
    if count == 0:
        return
    knots = _with_cuts(found.knots[row], cuts, n)
    for k in range(count + 1):
        start, stop = knots[k]["end"], knots[k + 1]["begin"]
        knots[k]["is_sloped"] = slopes(y, t, start, stop, rules.slope_penalty)
    noise, first, last = refit(y, t, knots, 0.0, residuals), 1, count
    for i in range(row, row + count):
        for _ in range(1 + (i == row)):
            for k in range(first, last + 1):
                redate(y, t, knots, k, n, rules, noise)
            noise = _assess(y, t, knots, rules, noise.phi, residuals, found, i)
        if len(knots) == 3:
            break
        weakest, fewer = 1, found.knots[i + 1, : len(knots) - 1]
        for k in range(2, len(knots) - 1):
            weakest = k if knots[k]["gain"] < knots[weakest]["gain"] else weakest
        for k in range(len(fewer)):
            fewer[k] = knots[k + (k >= weakest)]
        knots, first, last = fewer, max(weakest - 1, 1), min(weakest, len(fewer) - 2)


@allocating
def _assess(
    y: Floats, t: Floats, knots: Knots, rules: Rules, phi: float, residuals: Floats,
    found: Candidates, row: int,
) -> Noise:  # fmt: skip
    """Fit a set, and fill in its row."""
    noise = refit(y, t, knots, phi, residuals)
    sum_in_bins(residuals, found.residuals[row])
    _count(t, knots, residuals, noise, rules.notable, found.counts[row])
    return noise


@allocating
def _take_out_curve(values: Floats, out: Floats) -> None:
    """By orthogonal polynomials, each from the two before it (Forsythe 1957)."""
    n, last_squares = len(values), 1.0
    older, polynomial = np.zeros(n), np.zeros(n)
    for i in range(n):
        out[i], polynomial[i] = values[i], 1.0
    for _ in range(CURVE_DEGREE + 1):
        squares = dot(polynomial, polynomial)
        share = dot(out, polynomial) / squares
        for i in range(n):
            out[i] -= share * polynomial[i]
            newer = ((2 * i + 1) / n - 1) * polynomial[i] - squares / last_squares * older[i]
            older[i], polynomial[i] = polynomial[i], newer
        last_squares = squares


@compiled
def _count(
    t: Floats, knots: Knots, residuals: Floats, noise: Noise, notable: float, counts: Floats
) -> None:
    """What a set pays for.

    Steps and bends: a change may be both, and a ramp counts as two steps.
    Noisiness: by how much Welch's variance of each change exceeds the pooled one, as a share.
    Unevenness: Σ log(mean size / size) over the pieces, for the many places that a short piece
    might have had.
    Smallness: Σ log⁺(notable / the squares that it explains) over the changes, since any model of
    the noise errs by a little.
    """
    n, count, last_size, last_span, last_ratio = len(residuals), len(knots) - 2, 0, 0.0, 0.0
    noisiness = steps = bends = unevenness = smallness = counts[IS_SLOPED] = 0.0
    for k in range(count + 1):
        knot, start, stop = knots[k], knots[k]["end"], knots[k + 1]["begin"]
        size, span, own = stop - start, t[stop - 1] - t[start], residuals[start:stop]
        ratio = innovation_products(own, own, noise.phi) / max(size - 1, 1) / noise.variance
        counts[IS_SLOPED] = max(counts[IS_SLOPED], 1.0 * knot["is_sloped"])
        unevenness += math.log(n / (count + 1) / size)
        if k:
            noisiness += max((ratio * last_size + last_ratio * size) / (size + last_size) - 1, 0.0)
            is_bend = knot["slope"] != knots[k - 1]["slope"]
            steps += (knot["kind"] & STEP > 0 or not is_bend) + (knot["end"] > knot["begin"])
            bends += is_bend
            step = line_at(knots, k, t[start]) - line_at(knots, k - 1, t[knot["begin"]])
            bend = (knot["slope"] - knots[k - 1]["slope"]) * span * last_span / (span + last_span)
            squares = (step**2 + bend**2 / 3) * size * last_size / (size + last_size)
            smallness += max(math.log(notable / (squares + 1e-300)), 0.0)
        last_size, last_span, last_ratio = size, span, ratio
    counts[CHANGES], counts[STEPS], counts[BENDS] = count, steps, bends
    counts[UNEVENNESS], counts[SMALLNESS], counts[NOISINESS] = unevenness, smallness, noisiness
