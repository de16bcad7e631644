"""Passes each observation to the two rules, `cusum` and `runs`, until one raises an alarm."""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, Bools, Floats, Ints
from ..numerics.compiled import compiled
from .cusum import CORNERS, RECENT, Cusum, add_corners, add_score, weigh_corners
from .limits import Budget, set_limits
from .runs import KEPT, Runs, add_value, blank_runs, date_run, stands_out, weigh_runs
from .state import State

# Limits are not reviewed while a window is this near one, or they would learn a change as noise.
SUSPICIOUS = 0.6


class Observations(NamedTuple):
    """Each has the shape (series, row). A row whose score is NaN is passed over."""

    adjusted: Floats  # (series, variable, row), without the baseline
    given: Floats  # the last variable, as it came
    influence: Floats
    outlying: Bools
    scores: Floats
    positions: Ints
    clocks: Floats

    @classmethod
    def of(cls, *arrays: Array) -> "Observations":
        """In the one memory layout that the loop is compiled for."""
        return cls(*(np.require(array, requirements=["C", "W"]) for array in arrays))


class Outcome(NamedTuple):
    """For each series. All but the first two are known only if it raised an alarm."""

    ratios: Floats  # (series, row): the statistic over its threshold; NaN where not watched
    row: Ints  # that of the alarm, or else the number of rows
    window: Ints  # the observations since the change; 0 if there was no alarm
    change_position: Ints
    change_clock: Floats
    influence_before: Floats  # the sum up to the change; NaN if that was dated as a run

    @classmethod
    def blank(cls, n: int, n_rows: int) -> "Outcome":
        row, window, position = np.zeros((3, n), np.int64)
        return cls(np.full((n, n_rows), np.nan), row, window, position, *np.full((2, n), np.nan))


def learn(state: State, rows: Observations, budget: Budget) -> None:
    """Take in a history. The limits of `cusum` are then due a `review`."""
    n = len(rows.scores)
    _run(state, rows, np.arange(n), budget, Outcome.blank(n, 0), False)


def watch(state: State, rows: Observations, budget: Budget) -> Outcome:
    """Take in each series' rows up to its alarm, if it raises one. Changes `state`."""
    n, n_rows = rows.scores.shape
    running, outcome = np.arange(n), Outcome.blank(n, n_rows)
    while True:
        _run(state, rows, running, budget, outcome, True)
        running = running[(outcome.row[running] < n_rows) & (outcome.window[running] == 0)]
        if not len(running):
            return outcome
        review(state, running, budget)


def review(state: State, series: Ints, budget: Budget) -> None:
    """Set the limits of these series from all that they have shown so far."""
    energy, clustering, history, skewness = (
        state[name][series] for name in ("haar_energy", "clustering", "history_count", "skewness")
    )
    counts = state["n_scores"][series].astype(np.int64)
    state["limits"][series], state["review_count"][series] = set_limits(
        energy, clustering, counts, history, skewness, budget
    )


def _run(
    state: State, rows: Observations, series: Ints, budget: Budget, outcome: Outcome, watching: bool
) -> None:
    cusum = Cusum(*(state[name] for name in Cusum._fields))
    # A kernel that is not of level has no rule for runs, and so no state for it.
    of_runs = blank_runs(0) | state
    runs, rate = Runs(*(of_runs[name] for name in Runs._fields)), budget.first_run_rate()
    skewness, outliers = state["skewness"], state["outlier_count"]
    _advance(cusum, runs, skewness, outliers, rows, series, rate, outcome, watching)


@compiled
def _advance(
    cusum: Cusum,
    runs: Runs,
    skewness: Floats,
    outliers: Array,
    rows: Observations,
    series: Ints,
    rate: float,
    outcome: Outcome,
    watching: bool,
) -> None:
    """Each series runs until its rows end, it raises an alarm, or its limits are due a review."""
    for s in series:
        first, outcome.row[s] = outcome.row[s], rows.scores.shape[1]
        for i in range(first, rows.scores.shape[1]):
            if math.isnan(rows.scores[s, i]):
                continue
            count, position, clock = cusum.n_scores[s], rows.positions[s, i], rows.clocks[s, i]
            if watching:
                if count >= cusum.review_count[s] and cusum.evidence[s] < SUSPICIOUS:
                    outcome.row[s] = i
                    break
                add_corners(cusum, s, position, clock)
            add_score(cusum, s, rows.scores[s, i])
            cusum.influence_sum[s] += rows.influence[s, i]
            outliers[s] += rows.outlying[s, i]
            for v in range(rows.adjusted.shape[1]):
                cusum.recent[s, v, count % RECENT] = rows.adjusted[s, v, i]
            of_runs = 0.0
            if len(runs.peaks):
                add_value(runs, s, count, rows.given[s, i], position, clock)
                of_runs = weigh_runs(runs, cusum.recent, s, count + 1, rate)
            if not watching:
                continue

            side, corner = divmod(weigh_corners(cusum, s, skewness), CORNERS)
            outcome.ratios[s, i] = max(cusum.evidence[s], of_runs)
            if not outcome.ratios[s, i] > 1:
                continue
            n, outcome.row[s] = count + 1, i
            window = n - cusum.corner_count[s, side, corner]
            is_sudden = (
                len(runs.peaks) > 0 and window <= KEPT and stands_out(runs, cusum.recent, s, n)
            )
            if of_runs > 1 or is_sudden:
                window = date_run(runs, cusum.recent, s, n)
                outcome.change_position[s] = runs.run_positions[s, (n - window) % KEPT]
                outcome.change_clock[s] = runs.run_clocks[s, (n - window) % KEPT]
            else:
                outcome.change_position[s] = cusum.corner_position[s, side, corner]
                outcome.change_clock[s] = cusum.corner_clock[s, side, corner]
                outcome.influence_before[s] = cusum.corner_influence_sum[s, side, corner]
            outcome.window[s] = window
            break
