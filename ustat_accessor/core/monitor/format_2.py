"""Gives a monitor that was saved in format 2 the state that format 3 added.

Its history is gone, so that state is estimated from the quantiles and the latest values it kept.
"""

import numpy as np

from ..data.status import Status
from . import detector, feed
from .baseline import Seasonal
from .cusum import CORNERS, RECENT, Cusum
from .estimates import OUTLYING, fences
from .history import History, learn
from .runs import KEPT, blank_runs
from .scores import HIGH_KNOT, KNOT_SHARES, LOW_KNOT, MIDDLE_KNOT
from .state import AlarmKind, Options, State, put


def completed(old: State, options: Options) -> State:
    n, knots = len(old["status"]), old["knots"]
    central = knots[..., [LOW_KNOT, HIGH_KNOT]]
    central = np.where(np.diff(central) > 0, central, knots[..., [0, -1]])
    own, gaps = knots[:, -1], np.diff(knots[:, -1])
    shares = np.diff(np.r_[0, (KNOT_SHARES[1:] + KNOT_SHARES[:-1]) / 2, 1])
    variance = (own - (own * shares).sum(axis=1, keepdims=True)) ** 2 * shares
    least = np.where(gaps > 0, gaps, np.inf).min(axis=1)
    state = old | feed.nothing_remembered(n)
    state |= {
        "new_alarm": np.zeros(n, bool),
        "alarm_kind": (old["alarm"] * AlarmKind.SHIFT).astype(np.int8),
        "n_alarms": old["alarm"].astype(np.int32),
        "watching": (old["status"] == Status.OK) & ~old["alarm"],
        "score": np.where(old["n_scores"] > old["history_count"], old["evidence"], np.nan),
        "clustering": np.zeros(n),
        "n_outliers": np.zeros(n, np.int32),
        "outlier_count": np.zeros(n, np.int32),
        "outlier_limits": fences(central, OUTLYING),
        "centre": own[:, MIDDLE_KNOT].copy(),
        "spread": np.sqrt(variance.sum(axis=1)),
        "resolution": np.where(np.isfinite(least), least, 0.0),
        "positive": own[:, 0] > 0,
    }
    if options.of_level:
        state |= _runs(state, options)
        _watch_the_constant(state, options)
    return state


def _runs(state: State, options: Options) -> State:
    """The peaks of the latest values. They are given their places in `recent` again."""
    n, counts = len(state["status"]), state["n_scores"]
    ages = np.arange(RECENT, 0, -1)
    values = np.take_along_axis(state["recent"][:, 0], (counts[:, None] - ages) % RECENT, axis=1)
    values[ages > counts[:, None]] = np.nan
    zeros = np.zeros(values.shape)
    rows = values[:, None], values, zeros, zeros > 0, 0 * values, zeros.astype(np.int64), zeros
    runs, cusum = blank_runs(n), Cusum.blank(n, 1)._asdict()
    cusum["n_scores"][:] = np.maximum(counts - RECENT, 0)
    cusum["recent"][:] = state["centre"][:, None, None]
    detector.learn(state | cusum | runs, detector.Observations.of(*rows), options.budget)
    # Of those values, only the corners of the hull have kept their dates.
    runs["run_clocks"][:] = np.nan
    in_use = np.arange(CORNERS) < state["n_corners"][..., None]
    at = np.nonzero(in_use & (state["corner_count"] >= counts[:, None, None] - KEPT))
    place = at[0], state["corner_count"][at] % KEPT
    runs["run_clocks"][place] = state["corner_clock"][at]
    runs["run_positions"][place] = state["corner_position"][at]
    return runs


def _watch_the_constant(state: State, options: Options) -> None:
    """Format 2 gave up on a constant history, which its one value is enough to learn again."""
    level = state["history_estimate"]
    series = np.flatnonzero((state["status"] == Status.DEGENERATE) & np.isfinite(level))
    if len(series):
        values = np.repeat(level[series, None, None], 100, axis=2)
        history = History(values, np.zeros(values[:, 0].shape, np.int64), 0 * values[:, 0])
        none = Seasonal(np.zeros((1, 1, 1)), np.ones((1, 1, 1)))
        put(state, series, learn(history, {}, none, options).state)
