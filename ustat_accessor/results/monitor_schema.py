"""The variables of a monitor, its state included. All of this is part of the saved format."""

from typing import Any

from ..core.monitor.state import AlarmKind
from .schema import Meaning, flag_values, require_result, shared

# A coordinate: the labels of the series that the kernel pairs or joins.
MEMBER = "monitor_member"
# Attributes: the time axis so far, as JSON; and the units of the data and of `other`.
AXIS, UNITS = "state_axis", ("state_units", "state_other_units")


def _state(long_name: str, *along: str) -> Meaning:
    return Meaning(long_name, along=tuple(f"monitor_{dim}" for dim in along))


_CORNER, _CYCLE = ("side", "corner"), ("column", "cycle")

# Side 0 is for falls, and side 1 for rises. A clock is a reading of a `LabelClock`.
_STATE = {
    # Learnt from the history.
    "knots": _state("order statistics of the history", "variable", "knot"),
    "knot_influence": _state("influence at each knot", "knot"),
    "knot_ranks": _state("share of the history below each knot", "variable", "knot"),
    "coefficients": _state("weight of each term of the influence function", "term"),
    "score_knots": _state("order statistics of the history's influence", "score_knot"),
    "knot_scores": _state("normal score at each score knot", "score_knot"),
    "tail_widths": _state("distance from the middle score knot to the last", "side"),
    "skewness": _state("heaviness of each tail of the scores", "side"),
    "history_count": _state("number of observations in the history"),
    "history_influence": _state("mean influence in the history"),
    "cycle_dials": _state("clock, length, knots, offset, snapped", *_CYCLE, "cycle_field"),
    "cycle_shifts": _state("what each cycle adds to the level", *_CYCLE, "cycle_knot"),
    "cycle_factors": _state("what it adds to the root of the spread", *_CYCLE, "cycle_knot"),
    "cycle_centres": _state("level, and norm of the spread's cycle", "column", "cycle_centre"),
    # Changed by each observation, up to the alarm.
    "n_scores": _state("number of observations scored"),
    "score_sum": _state("sum of the capped scores"),
    "mean_step": _state("half the mean squared difference of successive scores"),
    "recent_step": _state("the same, with weights that fade"),
    "influence_sum": _state("sum of the influence values"),
    "last_scores": _state("latest scores, each at its count modulo the length", "run"),
    "recent": _state("latest values, each at its count modulo the length", "variable", "recent"),
    "haar_energy": _state("sum of squared Haar coefficients of the scores", "octave"),
    "haar_pending": _state("sum of a block of scores that awaits its other half", "octave"),
    "limits": _state("limit for the contrast of a window of 2^octave scores", "side", "octave"),
    "review_count": _state("count at which the limits are next set"),
    "evidence": _state("largest ratio of a window's contrast to its limit"),
    "n_corners": _state("number of candidate changes", "side"),
    "corner_count": _state("count before each candidate change", *_CORNER),
    "corner_score_sum": _state("sum of scores before each candidate change", *_CORNER),
    "corner_influence_sum": _state("sum of influence before each candidate change", *_CORNER),
    "corner_position": _state("position of each candidate change", *_CORNER),
    "corner_clock": _state("clock of each candidate change", *_CORNER),
    # How far the series has been read.
    "lagged": _state("latest values, each at its position modulo the lag", "lag"),
    "last_position": _state("position of the last row taken in"),
    "last_clock": _state("clock of the last row taken in"),
    "alarm_clock": _state("clock of the alarm"),
    "change_clock": _state("clock of the change"),
}
_STATE_SINCE_FORMAT_3 = {
    # Learnt from the history.
    "centre": _state("median of the history"),
    "spread": _state("standard deviation of the history"),
    "resolution": _state("least difference between two values of the history"),
    "positive": _state("whether falls are measured as ratios"),
    "outlier_limits": _state("values beyond these are outliers", "variable", "side"),
    "logarithmic": _state("whether the cycles and the line are those of the logarithms"),
    "cycle_level": _state("level at which the cycles were learnt", "column"),
    "cycle_gain": _state("factor on the cycles since the last restart", "column"),
    # Changed by each observation.
    "line": _state("weight, two means, two sums, origin, clip", "column", "line_field"),
    "plain_line": _state("the same, of plain values where that is of logs", "column", "line_field"),
    "plain_lead": _state("by how much its squared errors are smaller", "column"),
    "clustering": _state("sum of excess squared departures of the recent variance ratio from 1"),
    "outlier_count": _state("number of values beyond the outlier limits"),
    "peaks": _state("largest sizes of runs, one from a block", "side", "run_length", "peak"),
    "block_peak": _state("largest size of a run in this block", "side", "run_length"),
    "run_limits": _state("limit for the size of a run", "side", "run_length"),
    "run_values": _state("latest values as given, each at its count modulo the length", "kept"),
    "run_positions": _state("positions of those values", "kept"),
    "run_clocks": _state("clocks of those values", "kept"),
    "digests": _state("hashes of the latest values and their clocks", "digest"),
    "digests_since": _state("clock after which each half of the digests begins", "half"),
    "n_digests": _state("number of values hashed"),
    # A history that is being gathered.
    "pending_values": _state("values of a history to come", "column", "pending"),
    "pending_positions": _state("positions of those values", "pending"),
    "pending_clocks": _state("clocks of those values", "pending"),
    "n_pending": _state("number of those values"),
    "pending_skipped": _state("how many of them precede a further change"),
}
_SINCE_FORMAT_3 = {
    "new_alarm": Meaning("whether the latest call raised an alarm"),
    "alarm_kind": Meaning("what raised the alarm", flags=flag_values(AlarmKind)),
    "n_alarms": Meaning("number of alarms so far"),
    "score": Meaning("latest statistic over its threshold; above 1 is an alarm"),
    "watching": Meaning("whether a change in {} would now raise an alarm"),
    "n_outliers": Meaning("number of outliers left out of before and after"),
    "n_late": Meaning("number of late or revised values that the latest call skipped"),
    **{f"state_{name}": meaning for name, meaning in _STATE_SINCE_FORMAT_3.items()},
}

MONITOR_MEANINGS = {
    "alarm": Meaning("whether a change in {} has been detected"),
    "alarm_index": Meaning("position of the observation that raised the alarm"),
    "alarm_time": Meaning("time of the observation that raised the alarm"),
    **shared("change_index", "change_time", "before", "after"),
    "history_estimate": Meaning("{} in the history, without outliers", 1),
    "history_end_index": Meaning("position of the last row of the history"),
    "history_end_time": Meaning("time of the last row of the history"),
    **shared("n_obs", "status", "caution"),
    **{f"state_{name}": meaning for name, meaning in _STATE.items()},
    **_SINCE_FORMAT_3,
}

# Which of these a monitor has depends on its kernel, its cycles and its options.
_OPTIONAL = tuple(
    f"state_{start}"
    for start in (
        *("knot_", "coefficients", "cycle_", "lagged", "logarithmic", "line", "plain_"),
        *("peaks", "block_peak", "run_", "pending_", "n_pending"),
    )
)


def require_monitor(result: Any) -> None:
    require_result(result)
    if "alarm" not in result.data_vars and result.attrs.get("verb") != "monitor":
        raise ValueError(
            "Only a monitor can be updated. Start one with watch = history.ustat.monitor('mean')."
        )
    needed = [name for name in MONITOR_MEANINGS if not name.startswith(_OPTIONAL)]
    if not _SINCE_FORMAT_3.keys() & result.data_vars.keys():
        needed = [name for name in needed if name not in _SINCE_FORMAT_3]
    lost = [name for name in needed if name not in result.data_vars]
    lost += [name for name in (AXIS, "alpha", "kernel") if name not in result.attrs]
    if lost or result["state_n_scores"].dtype.kind != "i" or result["alarm"].dtype.kind != "b":
        cause = f"it has no {lost[0]!r}" if lost else "it has been masked or computed with"
        raise ValueError(
            f"The monitor's state is not whole: {cause}. Keep the result as it was returned, with "
            "all its variables and attributes; to keep some series only, use .sel or .isel."
        )
