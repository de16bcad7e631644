"""Compares the latest scores with all before them, for every length of "latest" at once.

The best split of a series is always a corner of the convex hull of its running sum (Romano,
Eckley, Fearnhead and Rigaill 2023). A hull has about log n corners, so only those are kept.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, Floats, Ints
from ..numerics.compiled import compiled, inlined
from .limits import Budget, set_limits
from .memory import OCTAVES
from .scores import CAP

# Corners kept for falls, and as many for rises. When they run out, the weakest is dropped.
CORNERS = 8
# The latest observations, from which a kernel estimates the parameter after a change.
RECENT = 32
# So many scores in a row beyond the cap are no stray values, and count as the least of them.
RUN = 4
# Limits are not reviewed while a window is this near one, or they would learn a change as noise.
SUSPICIOUS = 0.6


class Detector(NamedTuple):
    """All that changes as rows arrive. The first axis is the series; side 0 is for falls."""

    count: Array  # of scores, the history's included
    score_sum: Floats
    influence_sum: Floats
    last_scores: Array  # (RUN,), uncapped, in place count % RUN
    recent: Floats  # (variable, RECENT), in place count % RECENT
    haar_energy: Floats  # (octave,)
    haar_pending: Array  # (octave,): the sum of a block that waits for its other half
    limits: Array  # (side, octave)
    review_count: Array
    evidence: Floats  # the largest ratio of a window to its limit
    n_corners: Array  # (side,)
    corner_count: Array  # (side, corner): `count` before the corner's observation
    corner_score_sum: Floats
    corner_influence_sum: Floats
    corner_position: Array
    corner_clock: Floats

    @classmethod
    def blank(cls, n: int, n_variables: int) -> "Detector":
        corners = (n, 2, CORNERS)
        return cls(
            count=np.zeros(n, np.int32),
            score_sum=np.zeros(n),
            influence_sum=np.zeros(n),
            last_scores=np.zeros((n, RUN), np.float32),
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


class Rows(NamedTuple):
    """A row whose score is NaN is passed over."""

    values: Floats  # (series, variable, row)
    influence: Floats  # (series, row)
    scores: Floats  # (series, row)
    positions: Ints  # (series, row), from the start of the history
    clocks: Floats  # (row,): the time labels, as numbers

    @classmethod
    def of(cls, *arrays: Array) -> "Rows":
        """In the one memory layout that the loop is compiled for."""
        return cls(*(np.require(array, requirements="CW") for array in arrays))


class Alarms(NamedTuple):
    series: Ints
    row: Ints
    side: Ints
    corner: Ints  # the one at which the change is dated


def learn(state: Detector, rows: Rows) -> None:
    """Take in the history."""
    n = len(state.count)
    _advance(state, rows, np.arange(n), np.zeros(n, np.int64), np.full(n, -1), False)


def watch(state: Detector, rows: Rows, history: Array, skewness: Floats, budget: Budget) -> Alarms:
    """Take in each series' rows up to its alarm, if it raises one. Changes `state`.

    `history` counts each series' observations in the history.
    """
    n, n_rows = rows.scores.shape
    running, next_row, dated = np.arange(n), np.zeros(n, np.int64), np.full(n, -1)
    while True:
        _advance(state, rows, running, next_row, dated, True)
        running = running[(next_row[running] < n_rows) & (dated[running] < 0)]
        if not len(running):
            series = np.flatnonzero(dated >= 0)
            return Alarms(series, next_row[series], *np.divmod(dated[series], CORNERS))
        state.limits[running], state.review_count[running] = set_limits(
            state.haar_energy[running], state.count[running].astype(np.int64),
            history[running], skewness[running], budget,
        )  # fmt: skip


@compiled
def _advance(
    state: Detector, rows: Rows, series: Ints, next_row: Ints, dated: Ints, watching: bool
) -> None:
    """Each series runs until its rows end, it raises an alarm, or its limits are due a review."""
    for s in series:
        i = next_row[s]
        while i < rows.scores.shape[1]:
            if not math.isnan(rows.scores[s, i]):
                due = state.count[s] >= state.review_count[s] and state.evidence[s] < SUSPICIOUS
                if watching and due:
                    break
                if watching:
                    _add_corners(state, s, rows.positions[s, i], rows.clocks[i])
                _add_score(state, rows, s, i)
                if watching:
                    best = _weigh_corners(state, s)
                    if state.evidence[s] > 1:
                        dated[s] = best
                        break
            i += 1
        next_row[s] = i


@inlined
def _add_score(state: Detector, rows: Rows, s: int, i: int) -> None:
    count, score = state.count[s], min(max(rows.scores[s, i], -CAP), CAP)
    state.last_scores[s, count % RUN] = rows.scores[s, i]
    for v in range(rows.values.shape[1]):
        state.recent[s, v, count % RECENT] = rows.values[s, v, i]
    state.count[s] += 1
    state.score_sum[s] += score
    state.influence_sum[s] += rows.influence[s, i]
    # Blocks pair up as carries do when one is added to `count` in binary.
    for octave in range(OCTAVES):
        if not count >> octave & 1:
            state.haar_pending[s, octave] = score
            break
        difference = state.haar_pending[s, octave] - score
        state.haar_energy[s, octave] += difference * difference / (2 << octave)
        score += state.haar_pending[s, octave]


@inlined
def _add_corners(state: Detector, s: int, position: int, clock: float) -> None:
    """The coming observation may be the first of a new regime."""
    for side in range(2):
        k = state.n_corners[s, side]
        state.corner_count[s, side, k] = state.count[s]
        state.corner_score_sum[s, side, k] = state.score_sum[s]
        state.corner_influence_sum[s, side, k] = state.influence_sum[s]
        state.corner_position[s, side, k] = position
        state.corner_clock[s, side, k] = clock
        state.n_corners[s, side] = k + 1


@inlined
def _weigh_corners(state: Detector, s: int) -> int:
    """Drop the corners that the hull has lost, set `evidence`, and say which corner gave it."""
    n, total, strongest, best = state.count[s], state.score_sum[s], 0.0, 0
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
            window = n - counts[k]
            mean = sign * (total - sums[k]) / window
            if window >= RUN and mean > CAP - 1e-6:
                mean = max(mean, least)
            contrast = (mean - sign * sums[k] / counts[k]) * math.sqrt(window / n * counts[k])
            ratio = contrast / _limit(state.limits[s, side], window)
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
def _limit(limits: Array, window: int) -> float:
    """Linear between the octaves."""
    octave = 0
    while window >> (octave + 1) and octave < OCTAVES - 2:
        octave += 1
    share = min(window / (1 << octave) - 1, 1.0)
    return limits[octave] + share * (limits[octave + 1] - limits[octave])  # type: ignore[no-any-return]


@inlined
def _drop_corner(state: Detector, s: int, side: int, dropped: int) -> None:
    for k in range(dropped, CORNERS - 1):
        state.corner_count[s, side, k] = state.corner_count[s, side, k + 1]
        state.corner_score_sum[s, side, k] = state.corner_score_sum[s, side, k + 1]
        state.corner_influence_sum[s, side, k] = state.corner_influence_sum[s, side, k + 1]
        state.corner_position[s, side, k] = state.corner_position[s, side, k + 1]
        state.corner_clock[s, side, k] = state.corner_clock[s, side, k + 1]
