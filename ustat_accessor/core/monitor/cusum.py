"""The rule for a lasting change: a CUSUM of capped scores, over every possible date at once.

After n scores, a change after the first m of them, with w = n - m since, has the contrast

    C = (mean of the last w - mean of the first m) / √(λ (1/w + 1/m)).

λ ≥ 1 is the recent variance of the scores over their usual one. An alarm is raised when |C|
passes the limit for windows of length w, which `limits` sets.

The m with the largest |C| is always a corner of the convex hull of the running sum (Romano,
Eckley, Fearnhead and Rigaill 2023). A hull has about log n corners, so only those are kept.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, Floats
from ..numerics.compiled import inlined
from .dependence import OCTAVES
from .scores import CAP

# Corners kept for falls, and as many for rises. When they run out, the weakest is dropped.
CORNERS = 8
# The latest observations, from which a kernel estimates the parameter after a change.
RECENT = 32
# The recent variance is a mean over about this many observations.
FADING = 16
# The cap on a score that follows one as large. In slow noise, limits can lie beyond `CAP`.
SHARED_CAP = 5.0
# The variance of λ for independent normal scores. Half a squared difference has variance 2, and
# covariance 1/2 with each neighbour, and fading weights divide the sum of those by 2 FADING - 1.
_INDEPENDENT = 3 / (2 * FADING - 1)


class Cusum(NamedTuple):
    """Its part of the state. The first axis is the series, and side 0 is for falls."""

    n_scores: Array  # the history's included
    score_sum: Floats
    mean_step: Floats  # the usual variance: half the mean squared difference of successive scores
    recent_step: Floats  # the same, with weights that fade
    clustering: Floats  # Σ (λ - 1)², less what independent scores would give
    influence_sum: Floats
    last_scores: Array  # the latest few, uncapped, each at its count modulo their number
    recent: Floats  # (variable, RECENT), likewise
    haar_energy: Floats  # (octave,)
    haar_pending: Array  # (octave,): the sum of a block that waits for its other half
    limits: Array  # (side, octave)
    review_count: Array  # the `n_scores` at which the limits are next set
    evidence: Floats  # the largest ratio of a contrast to its limit
    n_corners: Array  # (side,)
    corner_count: Array  # (side, corner): m
    corner_score_sum: Floats
    corner_influence_sum: Floats
    corner_position: Array
    corner_clock: Floats

    @classmethod
    def blank(cls, n: int, n_variables: int) -> "Cusum":
        corners = (n, 2, CORNERS)
        return cls(
            n_scores=np.zeros(n, np.int32),
            score_sum=np.zeros(n),
            mean_step=np.zeros(n),
            recent_step=np.zeros(n),
            clustering=np.zeros(n),
            influence_sum=np.zeros(n),
            last_scores=np.zeros((n, 4), np.float32),
            recent=np.zeros((n, n_variables, RECENT)),
            haar_energy=np.zeros((n, OCTAVES)),
            haar_pending=np.zeros((n, OCTAVES), np.float32),
            limits=np.zeros((n, 2, OCTAVES), np.float32),
            review_count=np.zeros(n, np.int32),
            evidence=np.zeros(n),
            n_corners=np.zeros((n, 2), np.int32),
            corner_count=np.zeros(corners, np.int32),
            corner_score_sum=np.zeros(corners),
            corner_influence_sum=np.zeros(corners),
            corner_position=np.zeros(corners, np.int32),
            corner_clock=np.zeros(corners),
        )


@inlined
def add_corners(state: Cusum, s: int, position: int, clock: float) -> None:
    """The coming observation may be the first of a new regime."""
    for side in range(2):
        k = state.n_corners[s, side]
        state.corner_count[s, side, k] = state.n_scores[s]
        state.corner_score_sum[s, side, k] = state.score_sum[s]
        state.corner_influence_sum[s, side, k] = state.influence_sum[s]
        state.corner_position[s, side, k] = position
        state.corner_clock[s, side, k] = clock
        state.n_corners[s, side] = k + 1


@inlined
def add_score(state: Cusum, s: int, given: float) -> None:
    count, kept = state.n_scores[s], state.last_scores.shape[1]
    previous = state.last_scores[s, (count + kept - 1) % kept]
    score = min(max(given, -CAP), CAP)
    step = score - min(max(previous, -CAP), CAP)
    state.mean_step[s] += (step * step / 2 - state.mean_step[s]) / (count + 1)
    state.recent_step[s] += (step * step / 2 - state.recent_step[s]) / min(count + 1, FADING)
    if state.mean_step[s] > 0:
        departure = state.recent_step[s] / state.mean_step[s] - 1
        state.clustering[s] += departure * departure - _INDEPENDENT
    # Beyond the cap, a score counts as far as the one before it bears it out.
    if given * previous > 0:
        score = math.copysign(max(abs(score), min(abs(given), abs(previous), SHARED_CAP)), given)
    state.last_scores[s, count % kept] = given
    state.n_scores[s] += 1
    state.score_sum[s] += score
    # The Haar transform, for `dependence`. Blocks pair up as carries do in adding 1 to `count`.
    for octave in range(OCTAVES):
        if not count >> octave & 1:
            state.haar_pending[s, octave] = score
            break
        difference = state.haar_pending[s, octave] - score
        state.haar_energy[s, octave] += difference * difference / (2 << octave)
        score += state.haar_pending[s, octave]


@inlined
def weigh_corners(state: Cusum, s: int, skewness: Floats) -> int:
    """Drop the corners that the hull has lost, set `evidence`, and say which corner gave it."""
    n, total, strongest, best = state.n_scores[s], state.score_sum[s], 0.0, 0
    for side in range(2):
        sign, kept = 2.0 * side - 1, state.n_corners[s, side]
        counts, sums = state.corner_count[s, side], state.corner_score_sum[s, side]
        while kept > 0:
            count, summed = (counts[kept - 2], sums[kept - 2]) if kept > 1 else (0, 0.0)
            rise, run = sums[kept - 1] - summed, counts[kept - 1] - count
            if sign * ((total - summed) * run - rise * (n - count)) > 0:
                break
            kept -= 1
        weakest, worst = math.inf, 0
        for k in range(kept):
            contrast = _contrast(state, s, side, k, skewness[s, side])
            ratio = contrast / _limit(state.limits[s, side], n - counts[k])
            if ratio > strongest:
                strongest, best = ratio, side * CORNERS + k
            if ratio < weakest:
                weakest, worst = ratio, k
        if kept == CORNERS and strongest <= 1:
            kept -= 1
            _drop_corner(state, s, side, worst)
        state.n_corners[s, side] = kept
    state.evidence[s] = strongest
    return best


@inlined
def _contrast(state: Cusum, s: int, side: int, k: int, skewness: float) -> float:
    """C, signed so that it is positive on this side.

    λ is there because the mean of a volatile stretch, in a market panic or a stormy season, strays
    further. The variance of counts rises with their mean, by their skewness, and λ leaves that out.
    """
    sign, m = 2.0 * side - 1, state.corner_count[s, side, k]
    summed, w = state.corner_score_sum[s, side, k], state.n_scores[s] - m
    before, after = sign * summed / m, sign * (state.score_sum[s] - summed) / w
    usual = state.mean_step[s] + skewness * math.sqrt(state.mean_step[s]) * (after - before)
    variance_ratio = max(state.recent_step[s] / usual, 1.0)
    return float((after - before) / math.sqrt(variance_ratio * (1 / w + 1 / m)))


@inlined
def _limit(limits: Array, window: int) -> float:
    """Linear between the octaves."""
    octave = 0
    while window >> (octave + 1) and octave < OCTAVES - 2:
        octave += 1
    share = min(window / (1 << octave) - 1, 1.0)
    return float(limits[octave] + share * (limits[octave + 1] - limits[octave]))


@inlined
def _drop_corner(state: Cusum, s: int, side: int, dropped: int) -> None:
    for k in range(dropped, CORNERS - 1):
        state.corner_count[s, side, k] = state.corner_count[s, side, k + 1]
        state.corner_score_sum[s, side, k] = state.corner_score_sum[s, side, k + 1]
        state.corner_influence_sum[s, side, k] = state.corner_influence_sum[s, side, k + 1]
        state.corner_position[s, side, k] = state.corner_position[s, side, k + 1]
        state.corner_clock[s, side, k] = state.corner_clock[s, side, k + 1]
