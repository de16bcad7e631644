"""Could a stretch's changes be chance? A penalised likelihood ratio, scaled to be a p-value.

A set S has the score E(S) = 2 log Σ_class weight·likelihood - penalty(S). The best set's lead
over the best account with no change gives

    p = 0.05 exp(-lead / 2),

and its j-th strongest change gets the lead over the best set of fewer than j changes. A lone step
is also tested by the `calibrated` CUSUM, which is sharper where a step is all that there is.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats
from ..numerics.compiled import allocating, compiled
from .candidates import (
    BENDS,
    CHANGES,
    CONSTANT,
    CURVE,
    CURVE_DEGREE,
    IS_SLOPED,
    LINE,
    NOISINESS,
    SMALLNESS,
    STEPS,
    UNCHANGED,
    UNEVENNESS,
)  # fmt: skip
from .dating import SHAPE_PENALTY
from .likelihood import N_CLASSES, SLOW
from .pieces import Knots
from .series import Options


class Penalties(NamedTuple):
    """In units of twice the log-likelihood. `candidates` says what the first four count."""

    step: float
    bend: float
    unevenness: float
    smallness: float
    crowding: float  # times log K!, is taken off: each of K changes has fewer places to choose from
    first: float  # added once, if there is any change
    slope: float  # added once, if any piece slopes
    slow: float  # for any but fast noise about changes: it offers many ways to fit by chance
    # With no change:
    line: float
    mixed: float  # for mixed noise, which is what changes look like
    faint: float
    cusum_share: float  # of the error rate. The two tests often reject together.
    welch_of_spread: float  # takes the place of `welch` there
    welch: float = 1.0  # the share of a step that noisiness costs


# From `python -m benchmarks.tables penalties`.
PENALTIES = Penalties(
    step=14.75, bend=14.23, unevenness=5.45, smallness=4.12, crowding=3.13, first=-2.54, slope=3.61,
    slow=5.32, line=4.59, mixed=4.63, faint=11.09, cusum_share=0.67, welch_of_spread=0.34,
)  # fmt: skip


_AT_NO_LEAD = 0.05


def penalties_for(options: Options, of_level: Penalties = PENALTIES) -> Penalties:
    """Volatility comes in spells, so slow noise is to be expected in it.

    Its scores are noisier where they are higher, which is then no sign of chance.
    """
    if options.aspect != "spread":
        return of_level
    return of_level._replace(mixed=0.0, faint=0.0, cusum_share=0.25, welch=of_level.welch_of_spread)


class Test(NamedTuple):
    """Of one stretch."""

    best: int  # the best set with any change
    pvalue: float  # for no change at all
    against_trend: float  # the same, if a trend gets the benefit of the doubt
    prefers_line: bool  # to a constant
    line_is_best: bool  # even if slopes were ruled out
    unsteadiness: float  # the lead of any other account over fast noise about a constant or a line


@allocating
def compare_sets(
    fits: Floats, counts: Floats, p: Penalties, slope_penalty: float, cusum_pvalue: float
) -> tuple[Test, Floats]:
    """From their `likelihoods`; also their scores. `slope_penalty` may rule out slopes, or flats.

    If steps fit better than a trend, they need only beat a constant to show that something changed.
    """
    scores, best, flat = np.zeros(len(counts)), UNCHANGED, UNCHANGED
    for i in range(len(scores)):
        scores[i] = _score(fits[i], counts[i], i, p)
        best = i if i > UNCHANGED and scores[i] > scores[best] else best
        if i > UNCHANGED and scores[i] > scores[flat] and not counts[i, IS_SLOPED]:
            flat = i
    # With this added, a step and a line are compared by their fit alone.
    top, margin = scores[best], p.first + p.step - p.line
    line_is_best = scores[LINE] > max(scores[CONSTANT], top + margin)
    if slope_penalty < 0:
        scores[CONSTANT] = -np.inf
    if slope_penalty == np.inf:
        scores[LINE] = scores[CURVE] = -np.inf

    trend = max(scores[LINE], scores[CURVE])
    pvalue = _pvalue(top - max(scores[CONSTANT], trend))
    if not counts[flat, IS_SLOPED] and scores[flat] + margin > trend:
        of_steps = _pvalue(scores[flat] - scores[CONSTANT])
        pvalue = min(pvalue, min(of_steps, _beside_sets(cusum_pvalue, p.cusum_share)))
    against_trend = _pvalue(top - trend)

    fast, other = -np.inf, top
    for i in range(CURVE):
        for c in range(N_CLASSES if scores[i] > -np.inf else 0):
            own = fits[i, c] - p.line * (i == LINE)
            fast, other = (max(fast, own), other) if c < SLOW else (fast, max(other, own))
    prefers_line = scores[LINE] > scores[CONSTANT]
    return Test(best, pvalue, against_trend, prefers_line, line_is_best, other - fast), scores


@compiled
def _beside_sets(cusum_pvalue: float, share: float) -> float:
    """The CUSUM's p-value, allowing for the test of sets. Past 5%, that rejects little more."""
    return min(cusum_pvalue / share, cusum_pvalue + (1 - share) * _AT_NO_LEAD)


@compiled
def give_pvalues(
    knots: Knots, test: Test, scores: Floats, counts: Floats, n_tests: float, alpha: float
) -> None:
    """To the best set's changes, multiplied by `n_tests`."""
    knots[0]["pvalue"] = knots[len(knots) - 1]["pvalue"] = 1.0
    for k in range(1, len(knots) - 1):
        rank, rival = 0, -np.inf
        for j in range(1, len(knots) - 1):
            rank += knots[j]["gain"] > knots[k]["gain"]
        for i in range(len(scores) if rank else 0):
            rival = max(rival, scores[i]) if counts[i, CHANGES] <= rank else rival
        knots[k]["pvalue"] = n_tests * max(_pvalue(scores[test.best] - rival), test.pvalue)
        knots[k]["maybe_trend"] = rank == 0 and n_tests * test.against_trend > alpha


@compiled
def _score(fits: Floats, counts: Floats, row: int, p: Penalties) -> float:
    if row < UNCHANGED:
        by_class = (0.0, p.mixed, 0.0, 0.0, p.mixed, p.faint, SHAPE_PENALTY)
        penalty = (0.0, p.line, p.line + (CURVE_DEGREE - 1) * SHAPE_PENALTY)[row]
    else:
        # On smooth noise any hinge near an end fits better than none: only jumps can be told there.
        by_class = (0.0, p.slow, p.slow, p.slow, p.slow, p.slow, np.inf)
        penalty = p.first + p.step * (counts[STEPS] + p.welch * counts[NOISINESS])
        penalty += p.bend * counts[BENDS] - p.crowding * math.lgamma(counts[CHANGES] + 1)
        penalty += p.unevenness * counts[UNEVENNESS] + p.smallness * counts[SMALLNESS]
        penalty += p.slope * counts[IS_SLOPED]
    most, total = -np.inf, 0.0
    for c in range(N_CLASSES):
        most = max(most, fits[c] - by_class[c])
    for c in range(N_CLASSES):
        total += math.exp((fits[c] - by_class[c] - most) / 2)
    return most + 2 * math.log(total) - penalty


@compiled
def _pvalue(lead: float) -> float:
    """The penalties put 0.05 at a lead of 0, and a likelihood ratio's tail is its reciprocal."""
    return min(_AT_NO_LEAD * math.exp(max(-lead / 2, -700.0)), 1.0)
