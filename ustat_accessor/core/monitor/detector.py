"""Compares the latest scores with all before them, for every length of "latest" at once."""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, Floats, Ints
from ..numerics.compiled import compiled, inlined
from .corners import add_corners, weigh_corners
from .limits import Budget, set_limits
from .memory import OCTAVES
from .scores import CAP, SHARED_CAP
from .tally import CORNERS, FADING, RECENT, RUN, Tally

# Limits are not reviewed while a window is this near one, or they would learn a change as noise.
SUSPICIOUS = 0.6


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
        return cls(*(np.require(array, requirements=["C", "W"]) for array in arrays))


class Alarms(NamedTuple):
    series: Ints
    row: Ints
    side: Ints
    corner: Ints  # the one at which the change is dated


def learn(state: Tally, rows: Rows) -> None:
    """Take in the history."""
    n = len(state.n_scores)
    no_skew, dated = np.zeros((n, 2)), np.full(n, -1)
    _advance(state, rows, no_skew, np.arange(n), np.zeros(n, np.int64), dated, False)


def watch(state: Tally, rows: Rows, history: Array, skewness: Floats, budget: Budget) -> Alarms:
    """Take in each series' rows up to its alarm, if it raises one. Changes `state`.

    `history` counts each series' observations in the history.
    """
    n, n_rows = rows.scores.shape
    running, next_row, dated = np.arange(n), np.zeros(n, np.int64), np.full(n, -1)
    while True:
        _advance(state, rows, skewness, running, next_row, dated, True)
        running = running[(next_row[running] < n_rows) & (dated[running] < 0)]
        if not len(running):
            series = np.flatnonzero(dated >= 0)
            return Alarms(series, next_row[series], *np.divmod(dated[series], CORNERS))
        review(state, running, history, skewness, budget)


def review(state: Tally, series: Ints, history: Array, skewness: Floats, budget: Budget) -> None:
    """Set the limits of these series from all that they have shown so far."""
    counts = state.n_scores[series].astype(np.int64)
    state.limits[series], state.review_count[series] = set_limits(
        state.haar_energy[series], counts, history[series], skewness[series], budget
    )


@compiled
def _advance(
    state: Tally,
    rows: Rows,
    skewness: Floats,
    series: Ints,
    next_row: Ints,
    dated: Ints,
    watching: bool,
) -> None:
    """Each series runs until its rows end, it raises an alarm, or its limits are due a review."""
    for s in series:
        i = next_row[s]
        while i < rows.scores.shape[1]:
            if not math.isnan(rows.scores[s, i]):
                due = state.n_scores[s] >= state.review_count[s] and state.evidence[s] < SUSPICIOUS
                if watching and due:
                    break
                if watching:
                    add_corners(state, s, rows.positions[s, i], rows.clocks[i])
                _add_score(state, rows, s, i)
                if watching:
                    best = weigh_corners(state, s, skewness[s])
                    if state.evidence[s] > 1:
                        dated[s] = best
                        break
            i += 1
        next_row[s] = i


@inlined
def _add_score(state: Tally, rows: Rows, s: int, i: int) -> None:
    count, score = state.n_scores[s], min(max(rows.scores[s, i], -CAP), CAP)
    step = score - min(max(state.last_scores[s, (count + RUN - 1) % RUN], -CAP), CAP)
    state.mean_step[s] += (step * step / 2 - state.mean_step[s]) / (count + 1)
    state.recent_step[s] += (step * step / 2 - state.recent_step[s]) / min(count + 1, FADING)
    # Beyond the cap, a score counts as far as the one before it bears it out.
    given, previous = rows.scores[s, i], state.last_scores[s, (count + RUN - 1) % RUN]
    if given * previous > 0:
        score = math.copysign(max(abs(score), min(abs(given), abs(previous), SHARED_CAP)), given)
    state.last_scores[s, count % RUN] = given
    for v in range(rows.values.shape[1]):
        state.recent[s, v, count % RECENT] = rows.values[s, v, i]
    state.n_scores[s] += 1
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
