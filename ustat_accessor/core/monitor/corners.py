"""The candidate changes of a series, and the evidence for each.

The best split of a series is always a corner of the convex hull of its running sum (Romano,
Eckley, Fearnhead and Rigaill 2023). A hull has about log n corners, so only those are kept.
"""

import math

from ..numerics.arrays import Array, Floats
from ..numerics.compiled import inlined
from .memory import OCTAVES
from .scores import CAP
from .tally import CORNERS, RUN, Tally


@inlined
def add_corners(state: Tally, s: int, position: int, clock: float) -> None:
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
def weigh_corners(state: Tally, s: int, skewness: Floats) -> int:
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
        least = math.inf
        for place in range(RUN):
            least = min(least, sign * state.last_scores[s, place])
        weakest, worst = math.inf, 0
        for k in range(kept):
            contrast = _contrast(state, s, side, k, least, skewness[side])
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
def _contrast(state: Tally, s: int, side: int, k: int, least: float, skewness: float) -> float:
    """(mean since the corner - mean before) / √(1/w + 1/m), less while the series is loud.

    A loud stretch, in a market panic or a stormy season, has a mean that strays further. Counts
    grow louder as their mean rises, by their skewness, and that much is not held against them.
    """
    sign, m = 2.0 * side - 1, state.corner_count[s, side, k]
    summed, w = state.corner_score_sum[s, side, k], state.n_scores[s] - m
    before, after = sign * summed / m, sign * (state.score_sum[s] - summed) / w
    usual = state.mean_step[s] + skewness * math.sqrt(state.mean_step[s]) * (after - before)
    loudness = max(state.recent_step[s] / usual, 1.0)
    if w >= RUN and after > CAP - 1e-6:  # a run beyond the cap counts in full
        after = max(after, least)
    return float((after - before) / math.sqrt(loudness * (1 / w + 1 / m)))


@inlined
def _limit(limits: Array, window: int) -> float:
    """Linear between the octaves."""
    octave = 0
    while window >> (octave + 1) and octave < OCTAVES - 2:
        octave += 1
    share = min(window / (1 << octave) - 1, 1.0)
    return float(limits[octave] + share * (limits[octave + 1] - limits[octave]))


@inlined
def _drop_corner(state: Tally, s: int, side: int, dropped: int) -> None:
    for k in range(dropped, CORNERS - 1):
        state.corner_count[s, side, k] = state.corner_count[s, side, k + 1]
        state.corner_score_sum[s, side, k] = state.corner_score_sum[s, side, k + 1]
        state.corner_influence_sum[s, side, k] = state.corner_influence_sum[s, side, k + 1]
        state.corner_position[s, side, k] = state.corner_position[s, side, k + 1]
        state.corner_clock[s, side, k] = state.corner_clock[s, side, k + 1]
