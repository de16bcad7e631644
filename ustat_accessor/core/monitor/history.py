"""Sums up a history in the state from which monitoring starts.

`learn` fits the baseline, measures what is left, learns the scores from that, and runs the history
through the detector, which so learns its autocorrelation and its tails.
"""

from typing import NamedTuple

import numpy as np

from ..data.block import Block
from ..data.status import MIN_LENGTH, MIN_LENGTH_TO_ESTIMATE, Status
from ..dependence.long_run_variance import fit_spectrum
from ..dependence.reversion import returns_to_its_mean
from ..diagnostics import Allowance, Caution
from ..numerics.arrays import Array, Bools, Floats, Ints
from ..preprocess.season import Cycles
from ..statistic import Kernel, Statistic
from . import baseline, detector, feed
from .baseline import Baseline, Seasonal
from .cusum import Cusum
from .estimates import OUTLYING, PULLED_IN, beyond, central_range, fences, summed_influence
from .runs import blank_runs
from .scores import (
    CAP,
    HIGH_KNOT,
    LOW_KNOT,
    influence_of,
    learn_influence,
    learn_scores,
    scores_of,
    tail_skewness,
)
from .state import Options, State, as_block, is_present, mean, median, values_of, with_prefix
from .steady import steady_start

# Standard errors of a step or slope in the history that earn a caution. A few steady histories in
# a hundred reach it: see `python -m benchmarks.studies monitor_false_alarms`.
_UNSTEADY = 3.5
# From a shorter history, limits are so wide or so unsure that little is to be had from them.
SHORTEST = 50
ALLOWANCE = Allowance(fits_spectrum=True, shortest=SHORTEST)
# Of the resolution. A smaller difference is the rounding error of a cycle or a line.
_ROUNDING = 1e-6
# Of the range. Values closer than this are one value, computed in two ways.
_SAME = 1e-9
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class History(NamedTuple):
    """Rows at consecutive positions, NaN where a series has no value."""

    values: Floats  # (series, variable, row)
    positions: Ints  # (series, row)
    clocks: Floats  # (series, row)


class Learnt(NamedTuple):
    state: State
    baseline: Baseline
    scores: Floats  # (series, place), padded with NaN


def begin(
    fitted: Statistic, cycles: Cycles, given: Block, options: Options, clocks: Floats
) -> dict[str, Array]:
    """A new monitor's variables. `fitted` is to the history, `given`, less its `cycles`."""
    values = values_of(given)
    state, learnt, first = first_state(values, given, cycles, options, clocks)
    n, n_rows = len(values), len(clocks)
    is_spoilt = fitted.status == Status.NON_FINITE
    state["status"][is_spoilt], state["watching"][is_spoilt] = Status.NON_FINITE, False
    lengths = np.where(state["watching"] & (state["spread"] > 0), state["history_count"], 0)
    caution = _is_unsteady(learnt.scores, lengths.astype(np.int64)) * np.uint8(Caution.TREND)
    caution[(first > 0) & (state["history_count"] < SHORTEST)] |= np.uint8(Caution.SHORT)
    # The limits bear autocorrelation in the level, but not the long bursts of clustered volatility.
    allowed = np.full(n, Caution.SLOW_NOISE * options.of_level, np.uint8)
    allowed[:] |= np.uint8(Caution.TREND * bool(options.trend))
    if options.trend:  # it may wander about its line, or in the rows that were left out
        adjusted = (values - learnt.baseline.offset) / learnt.baseline.scale
        returns = np.all([returns_to_its_mean(rows) for rows in adjusted.swapaxes(0, 1)], axis=0)
        allowed[returns | (first > 0)] |= np.uint8(Caution.WANDERING)
    state["history_estimate"][is_spoilt] = np.nan
    state["n_obs"] = fitted.sample.n_obs
    ends = {"history_end_index": np.full(n, n_rows - 1.0), "caution": caution, "allowed": allowed}
    return with_prefix(state) | ends


def first_state(
    values: Floats, given: Block, cycles: Cycles, options: Options, clocks: Floats
) -> tuple[State, Learnt, Ints]:
    """The whole state, what was learnt on the way, and the first row that it was learnt from."""
    n, n_variables, n_rows = values.shape
    positions = np.broadcast_to(np.arange(n_rows), (n, n_rows))
    history = History(values, positions, np.broadcast_to(clocks, (n, n_rows)))
    first = np.zeros(n, np.int64)
    state = no_alarms(n) | baseline.cycles_to_state(cycles, given.members, options)
    if options.trend and options.of_level:
        baseline.choose_scale(values, history.clocks, given.times, state, options)
    # The history must lose its cycles just as new rows will: at their last amplitude.
    seasonal = baseline.read_cycles(state, n_variables, given.times, first)
    if options.trend == "auto":
        history, first = last_steady_stretch(history, state, seasonal, options)
    learnt = learn(history, state, seasonal, options)
    state |= learnt.state | feed.first_state(values, clocks)
    if options.restart and "cycle_shifts" in state:
        state |= baseline.unscaled_cycles(state)
    return state | {"n_obs": np.zeros(n, np.int64)}, learnt, first


def no_alarms(n: int) -> State:
    unknown = ("alarm_index", "change_index", "alarm_clock", "change_clock", "before", "after")
    return {
        **{name: np.full(n, np.nan) for name in (*unknown, "score")},
        **{name: np.zeros(n, bool) for name in ("alarm", "new_alarm")},
        **{name: np.zeros(n, np.int8) for name in ("alarm_kind", "status")},
        **{name: np.zeros(n, np.int32) for name in ("n_alarms", "n_outliers")},
    }


def last_steady_stretch(
    history: History, state: State, seasonal: Seasonal, options: Options
) -> tuple[History, Ints]:
    """The history without its earlier rows, and the first row that is left."""
    levels = baseline.on_scale(history.values, state) - baseline.level_shift(state, seasonal)
    if "logarithmic" in state:  # zeros are a level too
        lowest = np.fmin.reduce(np.where(np.isfinite(levels), levels, np.nan), axis=2)[..., None]
        levels = np.where(np.isneginf(levels), lowest - 1, levels)
    sloped = bool(options.trend)
    first = np.max([steady_start(y, history.clocks, sloped) for y in levels.swapaxes(0, 1)], axis=0)
    kept = np.arange(levels.shape[2]) >= first[:, None, None]
    return history._replace(values=np.where(kept, history.values, np.nan)), first


def learn(history: History, cycles: State, seasonal: Seasonal, options: Options) -> Learnt:
    """The state of the baseline and of the detector. `cycles` has the cycles and the scale."""
    kernel = options.kernel
    history = history._replace(values=np.where(np.isinf(history.values), np.nan, history.values))
    state, base = _learn_baseline(history, cycles, seasonal, options)
    adjusted = (history.values - base.offset) / base.scale
    if kernel.lag:
        state["lagged"] = _latest_by_position(adjusted[:, 0], history.positions, kernel.lag)
        adjusted = values_of(kernel.embed(as_block(adjusted)))

    # From here on, each series' observations are packed to the left.
    observed = is_present(adjusted)
    order = np.argsort(~observed, axis=1, kind="stable")
    values = np.take_along_axis(np.where(observed[:, None], adjusted, np.nan), order[:, None], 2)
    raw, clocks = (np.take_along_axis(a, order, 1) for a in (history.values[:, -1], history.clocks))
    positions, lengths = np.take_along_axis(history.positions, order, 1), observed.sum(axis=1)

    state["history_count"] = lengths.astype(np.int32)
    tame, is_constant = _measure(state, values, raw)
    status = _learn_scores(state, values, tame, positions, is_constant, kernel)
    rows = observe(values, raw, positions, clocks, state, options)
    # A constant history is taken to have had one event of each sign, or any would be an alarm.
    rows.scores[is_constant & (lengths > 1), :2] = (CAP, -CAP)[: values.shape[2]]
    state["skewness"] = tail_skewness(rows.scores)

    status[(status == Status.OK) & ~np.isfinite(state["skewness"][:, 0])] = Status.DEGENERATE
    status[lengths < MIN_LENGTH] = Status.TOO_SHORT
    status[lengths == 0] = Status.NO_DATA
    state["history_estimate"][lengths < MIN_LENGTH] = np.nan
    n = len(values)
    state |= Cusum.blank(n, values.shape[1])._asdict() | (blank_runs(n) if options.of_level else {})
    state |= {"status": status, "watching": status == Status.OK}
    state["outlier_count"] = np.zeros(n, np.int32)
    detector.learn(state, rows, options.budget)
    detector.review(state, np.flatnonzero(state["watching"]), options.budget)
    return Learnt(state, base, rows.scores)


def _measure(state: State, values: Floats, raw: Floats) -> tuple[Floats, Bools]:
    """Set the centre, the spread, the resolution and the limits for outliers.

    Returns the values with the wild ones pulled in, and which series are then constant.
    """
    central = central_range(values)
    if values.shape[1] > 1:  # a lone event may be all that a pair has to go on
        central = np.where(np.diff(central) > 0, central, [-1e300, 1e300])
    tame = np.clip(values, *np.split(fences(central, PULLED_IN), 2, axis=2))
    last, raw = tame[:, -1], np.where(tame[:, -1] == values[:, -1], raw, np.nan)
    gaps = np.diff(np.sort(raw, axis=1), axis=1)
    is_real = gaps > _SAME * (np.fmax.reduce(raw, axis=1) - np.fmin.reduce(raw, axis=1))[:, None]
    least = np.where(is_real, gaps, np.inf).min(axis=1, initial=np.inf)
    state["resolution"] = np.where(np.isfinite(least), least, 0.0)
    rounding = _ROUNDING * state["resolution"][:, None, None]
    is_constant = (np.diff(central) <= rounding).all(axis=(1, 2)) & (values.shape[1] == 1)
    state["centre"], state["positive"] = median(last), baseline.is_positive(raw)
    state["spread"] = np.where(is_constant, 0, np.sqrt(mean((last - mean(last)[:, None]) ** 2)))
    state["outlier_limits"] = fences(central, OUTLYING) + rounding * [-1, 1]
    return tame, is_constant


def _learn_scores(
    state: State, values: Floats, tame: Floats, positions: Ints, is_constant: Bools, kernel: Kernel
) -> Array:
    """Set the kernel's estimate, its influence function and the scores. Returns its status."""
    observed = is_present(values)
    fitted, lengths = kernel.fit(as_block(tame), MIN_LENGTH_TO_ESTIMATE), observed.sum(axis=1)
    influence = fitted.scaled(fitted.influence)[:, : values.shape[2]]
    influence = np.where(observed, np.where(is_constant[:, None], 0.0, influence), np.nan)
    state |= learn_influence(tame, influence, lengths)
    state |= learn_scores(influence_of(_dithered(values, positions, state), state), lengths)
    ordinary = np.where(beyond(values, state["outlier_limits"]), np.nan, values)
    state["history_estimate"] = kernel.describe(kernel.sample(as_block(ordinary)))
    state["history_influence"] = mean(influence_of(ordinary, state))
    return np.where(is_constant, Status.OK, fitted.status).astype(np.int8)


def observe(
    adjusted: Floats, raw: Floats, positions: Ints, clocks: Floats, state: State, options: Options
) -> detector.Observations:
    """Values as the detector takes them, whether they are of the history or new."""
    influence = ranked = influence_of(adjusted, state)
    if "line" in state:
        ranked = influence_of(_dithered(adjusted, positions, state), state)
    scores = scores_of(ranked, state)
    if adjusted.shape[1] == 1 and (constant := state["spread"] == 0).any():
        # A constant history gives no ranks, so any departure from it has the full score.
        departure = adjusted[constant, 0] - state["centre"][constant, None]
        departure *= np.abs(departure) > _ROUNDING * state["resolution"][constant, None]
        signs = np.where(np.isinf(departure), np.nan, np.sign(departure))
        scores[constant] = CAP * (np.abs(signs) if options.kernel.aspect == "spread" else signs)
    influence, outlying = summed_influence(adjusted, influence, state)
    clocks = np.broadcast_to(clocks, scores.shape)
    return detector.Observations.of(adjusted, raw, influence, outlying, scores, positions, clocks)


def _dithered(adjusted: Floats, positions: Ints, state: State) -> Floats:
    """Counts, or any values in tight clusters, would all change rank together as the line moved.

    So for their scores they are spread evenly over the widest gap between the central knots.
    """
    if "line" not in state or adjusted.shape[1] > 1:
        return adjusted
    width = np.diff(state["knots"][:, 0, LOW_KNOT : HIGH_KNOT + 1]).max(axis=1)
    width = np.where(baseline.slopes(state), width, 0.0)
    return np.asarray(adjusted + (width[:, None] * (positions * _GOLDEN_RATIO % 1 - 0.5))[:, None])


def _learn_baseline(
    history: History, cycles: State, seasonal: Seasonal, options: Options
) -> tuple[State, Baseline]:
    state: State = {}
    levels = baseline.on_scale(history.values, cycles) - baseline.level_shift(cycles, seasonal)
    drift = np.zeros((len(levels), 1, 1))
    if options.trend:
        state, drift = baseline.learn_lines(history.values, levels, history.clocks, cycles)
    if "cycle_centres" in cycles:  # the level about which the spread's cycle stretches
        state["cycle_centres"] = cycles["cycle_centres"].copy()
        state["cycle_centres"][..., 0] = np.nan_to_num(median(levels - drift))
    return state, baseline.baseline_of(cycles | state, seasonal, drift)


def _latest_by_position(rows: Floats, positions: Ints, lag: int) -> Floats:
    """The `lag` rows up to each series' last value, each at its position modulo the lag."""
    last = rows.shape[1] - 1 - (~np.isnan(rows))[:, ::-1].argmax(axis=1, keepdims=True)
    places = last - (np.take_along_axis(positions, last, axis=1) - np.arange(lag)) % lag
    return np.where(places >= 0, np.take_along_axis(rows, np.maximum(places, 0), axis=1), np.nan)


def _is_unsteady(scores: Floats, lengths: Ints) -> Bools:
    """Whether the strongest step, or a straight line, stands out from the noise about it."""
    k, n = np.arange(1, scores.shape[1] + 1), lengths[:, None]
    rows = np.where(k <= n, np.clip(scores, -CAP, CAP), 0.0)
    sums = rows.cumsum(axis=1)
    contrasts = np.where(k < n, np.abs(sums - k / n * sums[:, -1:]) / np.sqrt(k * (n - k)), 0)
    split = contrasts.argmax(axis=1)[:, None] + 1
    unsteady = np.zeros(len(lengths), bool)
    for shape in ((k <= split) - split / n, k - (n + 1) / 2):
        shape = np.where(k <= n, shape, 0.0)
        variance, _ = fit_spectrum(rows, lengths, shape).contrast_variance(shape, lengths)
        unsteady |= np.abs((shape * rows).sum(axis=1)) > _UNSTEADY * np.sqrt(variance)
    return np.asarray(unsteady & (lengths > 0))
