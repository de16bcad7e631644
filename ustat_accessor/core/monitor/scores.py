"""Turns influence values into scores that are close to standard normal while nothing changes."""

import math
from collections.abc import Mapping

import numpy as np

from ..numerics.arrays import Array, Floats, Ints
from .knots import look_up, order_statistics

# No one score counts for more than this, which is below every limit: one value raises no alarm.
CAP = 3.0
# The cap on a score that follows one as large. In slow noise, limits can lie beyond `CAP`.
SHARED_CAP = 5.0
# Beyond the knots, scores rise in a straight line for about this many tail widths, and then as a
# square root, as for an exponential tail. The longer tail of a skewed history bends far sooner.
_STRAIGHT = 3.0
# A history of 100 has two or three values beyond this normal quantile on each side.
_REACH = 2.0
_QUANTILES = np.linspace(-_REACH, _REACH, 9)
_SHARES = np.array([math.erfc(-z / math.sqrt(2)) / 2 for z in _QUANTILES])
_WEIGHTS = np.diff(np.r_[0, (_SHARES[1:] + _SHARES[:-1]) / 2, 1])


def learn_scores(influence: Floats, lengths: Ints) -> dict[str, Floats]:
    """From the history's influence values, padded with NaN."""
    from scipy.special import ndtri

    knots, ranks = order_statistics(influence, lengths, _SHARES)
    scores = ndtri(ranks)
    # Ties shrink normal scores, and would leave the tails beyond the knots too much weight.
    size = np.sqrt((_WEIGHTS * scores**2).sum(axis=1) / (_WEIGHTS * _QUANTILES**2).sum())
    scores = np.clip(scores / np.where(np.ptp(knots, axis=1) > 0, size, 1)[:, None], -CAP, CAP)
    widths = np.abs(knots[:, [0, -1]] - knots[:, [len(_SHARES) // 2]])
    # Rare events leave no width between the knots.
    whole = np.fmax.reduce(influence, axis=1) - np.fmin.reduce(influence, axis=1)
    widths = np.where(widths > 0, widths, whole[:, None] / _REACH)
    return {"score_knots": knots, "knot_scores": scores, "tail_widths": widths}


def scores_of(influence: Floats, learnt: Mapping[str, Array]) -> Floats:
    """Normal scores of the rank in the history, continued beyond its range."""
    knots, widths = learnt["score_knots"], learnt["tail_widths"]
    inside = np.minimum(np.maximum(influence, knots[:, :1]), knots[:, -1:])
    beyond = influence - inside
    width = np.where(beyond < 0, widths[:, :1], widths[:, 1:])
    bend = _STRAIGHT * (widths.min(axis=1, keepdims=True) / width) ** 2
    tail = np.copysign(_REACH * bend * (np.sqrt(1 + 2 * np.abs(beyond) / width / bend) - 1), beyond)
    return np.asarray(look_up(inside, knots, learnt["knot_scores"]) + tail)


def tail_skewness(scores: Floats, lengths: Ints) -> Floats:
    """How much heavier than normal the lower and upper tails of capped scores are, as a skewness.

    It matters for counts and rare events, whose ties no ranking can undo.
    """

    def mean(rows: Floats) -> Floats:
        return np.asarray(np.nancumsum(rows, axis=1)[:, -1:] / lengths[:, None])

    capped = np.clip(scores, -CAP, CAP)
    centred = capped - mean(capped)
    squares = centred * centred
    variance = mean(squares)
    skewness = mean(squares * centred) / variance**1.5
    # Rare events of both signs have no skewness. A normal sample's kurtosis seldom reaches 4.
    both = np.sqrt(np.maximum(mean(squares * squares) / variance**2 - skewness**2 - 4, 0))
    return np.asarray(np.maximum(skewness * [-1, 1], 0) + both)
