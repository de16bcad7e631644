"""Sums up a history in the state from which monitoring starts."""

import numpy as np

from ..data.block import Block
from ..data.status import Status
from ..dependence.long_run_variance import fit_spectrum
from ..diagnostics import Allowance, Caution
from ..numerics.arrays import Array, Bools, Floats, Ints
from ..preprocess.season import Cycles
from ..statistic import Statistic
from .detector import Rows, learn, review
from .influence import influence_of, learn_influence, tamed
from .limits import Budget
from .scores import CAP, learn_scores, scores_of, tail_skewness
from .state import as_block, cycles_to_state, values_of, with_prefix, without_cycles
from .tally import Tally

# Standard errors of a step or slope in the history that earn a caution. A few steady histories in
# a hundred reach it: see `python -m benchmarks.studies monitor_false_alarms`.
_UNSTEADY = 3.5
# From a shorter history, limits are so wide or so unsure that little is to be had from them.
ALLOWANCE = Allowance(fits_spectrum=True, shortest=50)


def begin(
    fitted: Statistic, cycles: Cycles, given: Block, budget: Budget, last_clock: float
) -> dict[str, Array]:
    """`fitted` is to the history without its `cycles`, and `given` is the history as it came."""
    kernel, sample = fitted.kernel, fitted.sample
    (n, width), n_rows = sample.positions.shape, given.columns.shape[1]
    # The history must lose its cycles just as new rows will: at their last amplitude.
    stored_cycles = cycles_to_state(cycles, given.members, kernel)
    on_axis = without_cycles(values_of(given), stored_cycles, given.times, np.zeros(n, np.int64))
    if kernel.lag:
        on_axis = values_of(kernel.embed(as_block(on_axis)))
    values = np.take_along_axis(on_axis, sample.positions[:, None], axis=2)
    values = np.where((np.arange(width) < fitted.lengths[:, None])[:, None], values, np.nan)

    tame = tamed(values, fitted.lengths)
    refitted = kernel.fit(as_block(tame))
    within = np.arange(width) < refitted.lengths[:, None]
    influence = np.where(within, refitted.scaled(refitted.influence), np.nan)
    learnt = learn_influence(tame, influence, refitted.lengths)
    influence = np.where(within, influence_of(values, learnt), np.nan)
    learnt |= learn_scores(influence, refitted.lengths)
    scores = scores_of(influence, learnt)
    learnt["skewness"] = tail_skewness(scores, refitted.lengths)
    status = np.where(fitted.status == Status.OK, refitted.status, fitted.status)
    status[(status == Status.OK) & ~np.isfinite(learnt["skewness"][:, 0])] = Status.DEGENERATE

    tally = Tally.blank(n, values.shape[1])
    positions = sample.positions.astype(np.int64)
    learn(tally, Rows.of(values, influence, scores, positions, np.zeros(width)))
    review(tally, np.flatnonzero(status == Status.OK), tally.n_scores, learnt["skewness"], budget)
    lagged = np.full((n, kernel.lag), np.nan)
    latest = np.arange(max(n_rows - kernel.lag, 0), n_rows)
    lagged[:, latest % max(kernel.lag, 1)] = on_axis[:, -1, latest]
    state = {
        **learnt,
        **stored_cycles,
        **tally._asdict(),
        "history_count": tally.n_scores.copy(),
        "history_influence": tally.influence_sum / tally.n_scores,
        "lagged": lagged,
        "last_position": np.full(n, n_rows - 1, np.int32),
        "last_clock": np.full(n, last_clock),
        "alarm_clock": np.full(n, np.nan),
        "change_clock": np.full(n, np.nan),
    }
    lengths = np.where(status == Status.OK, refitted.lengths, 0)
    return {
        "alarm": np.zeros(n, bool),
        **{name: np.full(n, np.nan) for name in ("alarm_index", "change_index", "before", "after")},
        "history_estimate": fitted.estimate,
        "history_end_index": np.full(n, n_rows - 1.0),
        "status": status.astype(np.int8),
        "caution": _is_unsteady(scores, lengths) * np.uint8(Caution.TREND),
        # The limits bear memory in the level, but not the long bursts of clustered volatility.
        "allowed": np.full(n, Caution.SLOW_NOISE * (kernel.aspect == "level"), np.uint8),
        **with_prefix({name: array for name, array in state.items() if all(array.shape[1:])}),
    }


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
