"""Decides which column, index level or dimension is time, when `time=` does not say.

Dates decide it wherever they are. Durations and plain numbers are as often measurements, so they
are time only if their name or CF attributes say so and their values agree.
"""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...core.numerics.arrays import Ints
from ...labels import plain_index
from ...messages import listed, shown, warn
from ..fields import as_list, field, group_numbers
from .order import is_evenly_spaced, require_meaningful_order, runs_one_way
from .parsing import holds_dates, holds_durations

Variables = Mapping[Hashable, xr.Variable]
# Only a date goes by these names.
_DATE_NAMES = {
    *("date", "dates", "datetime", "timestamp", "year", "years", "yr", "yearmonth", "yyyymm"),
    *("yyyymmdd", "unixtime", "validtime", "decimalyear", "datum", "jahr", "fecha", "année"),
}
# These may as well be how long something took, or a place within a cycle.
_TIME_NAMES = {
    *("time", "times", "xtime", "timestep", "timecounter", "step", "elapsed", "elapsedtime"),
    *("leadtime", "period", "epoch", "quarter", "month", "week", "day", "hour", "zeit"),
}
# These may be anything, such as a temperature.
_ABBREVIATIONS = {"t", "ts", "ds", "dt"}
_UNIT = re.compile(r"[ _]*[(\[].*|[ _]([mun]?s|secs?|seconds|mins?|minutes|h|hours|days|utc)$")
_LENGTH_OF_TIME = re.compile("duration|latency|delay|runtime|wait|took|spent")
# What pandas, R and readr call row labels that were saved as a column.
_SAVED_INDEX = re.compile(r"(Unnamed: 0(\.\d+)*|rownames|row[._]names|index|level_0|\.\.\.1|)")
_ROW_NUMBER = re.compile(r"X|(?i:#|id|idx|no\.?|nr\.?|obs|row[ _]?(id|no|nr|num|number|index)?)")


class TableTime(NamedTuple):
    labels: pd.Index  # of each row, as given
    column: Hashable | None = None  # that they came from
    counts_rows: bool = False  # they number the rows of the whole table


def table_time(
    frame: pd.DataFrame, time: Hashable | None, keys: Sequence[Hashable] = (), values: Any = None
) -> TableTime:
    if time is not None:
        return TableTime(field(frame, time, "time"), time if time in frame.columns else None)
    levels = [
        frame.index.get_level_values(number)
        for number, name in enumerate(frame.index.names)
        if name is None or name not in keys
    ]
    timed = list(filter(holds_dates, levels)) or list(filter(holds_durations, levels))
    if len(timed) == 1:
        return TableTime(timed[0])
    if not timed and (column := _column_of_dates(frame, keys)) is not None:
        return TableTime(field(frame, column, "time"), column)

    groups = group_numbers(frame, keys)
    is_numbered = all(map(_are_row_numbers, levels))
    if len(levels) <= 1:
        columns = _undated_columns(frame, [*keys, *as_list(values)], is_numbered)
        if (column := _fitting_column(columns, groups)) is not None:
            return TableTime(columns[column], column)
    if len(levels) != 1:
        raise ValueError(
            f"It is not clear which of the index levels ({listed(frame.index.names)}) or columns "
            "is time. Name it with time=, and the keys of a long table with by=. Levels such as "
            "(year, month) must first be combined into one of dates."
        )
    require_meaningful_order(levels[0], groups)
    return TableTime(levels[0], counts_rows=is_numbered and levels[0].is_unique)


def _are_row_numbers(level: pd.Index) -> bool:
    is_unnamed = level.name is None or names_a_saved_index(level.name)
    return is_unnamed and level.dtype.kind in "iu"


def _column_of_dates(frame: pd.DataFrame, keys: Sequence[Hashable]) -> Hashable | None:
    columns = [
        frame.columns[number]
        for number, dtype in enumerate(frame.dtypes.to_numpy())
        if dtype.kind not in "biufc"
        and frame.columns[number] not in keys
        and holds_dates(frame.iloc[:, number])
    ]
    if len(columns) > 1:
        raise ValueError(
            f"Several columns hold dates ({listed(columns)}). Name the time axis with time=, "
            "and drop the others."
        )
    return columns[0] if columns else None


def _undated_columns(
    frame: pd.DataFrame, taken: Sequence[Hashable], is_numbered: bool
) -> dict[Hashable, pd.Index]:
    """The columns that might be time. Only durations so named outrank an index that has a name."""
    found = {}
    for label, dtype in zip(frame.columns.to_numpy(), frame.dtypes.to_numpy(), strict=True):
        if dtype.kind in "iuf":
            is_candidate = (is_numbered and isinstance(label, str)) and (
                names_time(label, abbreviated=True) or names_a_saved_index(label)
            )
        else:
            is_candidate = (is_numbered or names_time(label)) and holds_durations(
                frame.loc[:, [label]].iloc[:, 0]
            )
        if is_candidate and label not in taken and frame.shape[1] > 1:
            found[label] = plain_index(field(frame, label, "time"))
    return found


def _fitting_column(columns: Mapping[Hashable, pd.Index], groups: Ints) -> Hashable | None:
    fitting = [name for name, labels in columns.items() if fits_time(name, labels, groups)]
    orders = {np.lexsort((columns[name].to_numpy(), groups)).tobytes() for name in fitting}
    if len(orders) > 1:
        raise ValueError(
            f"Several columns may be time ({listed(fitting)}), and they put the rows in different "
            "orders. Name the time axis with time=."
        )
    if fitting:
        name = max(fitting, key=names_a_date)
        if not (columns[name].dtype.kind == "m" and names_time(name, abbreviated=True)):
            warn(
                f"Column {shown(name)} is taken as the time axis. To confirm that, pass "
                f"time={shown(name)}; if it is a measurement, list it in values=."
            )
        return name
    for name, labels in columns.items():
        if names_time(name) or (labels.dtype.kind == "m" and is_evenly_spaced(labels)):
            warn(
                f"Column {shown(name)} repeats or is out of order, so it is treated like any "
                "other, and rows are taken in the order given. If it is the time axis, pass "
                f"time={shown(name)}; combine parts such as year and month with pd.to_datetime."
            )
            break
    return None


def array_time(dims: Sequence[Hashable], variables: Variables) -> Hashable:
    """The time dimension, or the variable that labels it better than its own coordinate does."""
    dim = "time" if "time" in dims else _time_dimension(dims, variables)
    own = variables.get(dim)
    # "index" is what to_xarray calls a frame's row numbers.
    if own is not None and (_is_dated(own) or not (dim == "index" or _counts_rows(own))):
        return dim
    beside = {name: v for name, v in variables.items() if v.dims == (dim,) and name != dim}
    if "time" in beside and _is_dated(beside["time"]):
        return "time"
    dated = [name for name, variable in beside.items() if _is_dated(variable)]
    for found in (
        [name for name in beside if declares_time(beside[name].attrs)],
        [name for name in dated if beside[name].dtype.kind not in "SU"] or dated,
    ):
        if len(found) == 1:
            return found[0]
    if dated:
        raise ValueError(
            f"Several variables hold dates ({listed(dated)}). Name the time axis with time=."
        )
    return next((name for name, v in beside.items() if _is_undated_time(name, v)), dim)


def _time_dimension(dims: Sequence[Hashable], variables: Variables) -> Hashable:
    """By the strongest kind of evidence that any dimension has."""
    lines = {name: v for name, v in variables.items() if v.ndim == 1}
    own = {dim: lines[dim] for dim in dims if dim in lines}
    dated = [dim for dim, v in own.items() if _is_dated(v)]
    dated += lines["time"].dims if "time" in lines and _is_dated(lines["time"]) else ()
    named = [dim for dim in dims if names_time(dim)]
    named += [dim for dim, v in own.items() if v.dtype.kind == "m"]
    choices = (
        dated
        or [v.dims[0] for v in lines.values() if declares_time(v.attrs)]
        or [dim for dim, v in own.items() if has_units_of_dates(v.attrs)]
        or named
        or [v.dims[0] for name, v in lines.items() if _may_label(name, v, own)]
    )
    is_one_moment = not choices and "time" in variables and variables["time"].ndim == 0
    choices = list(dict.fromkeys(choices or dims))
    if len(choices) != 1 or is_one_moment:
        raise ValueError(
            f"It is not clear which dimension is time (it may be {listed(choices)}). Name it with "
            "time=." + " The coordinate 'time' is a single moment." * is_one_moment
        )
    return choices[0]


def _may_label(name: Hashable, variable: xr.Variable, own: Variables) -> bool:
    """Dates along a dimension of stations may be when each was built."""
    labels = own.get(variable.dims[0])
    if labels is not None and not _counts_rows(labels):
        return False
    if not _is_dated(variable):
        return _is_undated_time(name, variable)
    return names_time(name) or variable.to_index().is_monotonic_increasing


def _is_dated(variable: xr.Variable) -> bool:
    """Numbers are ruled out first, since making an index would compute lazy ones."""
    return (
        variable.ndim == 1
        and variable.dtype.kind not in "biufcm"
        and holds_dates(variable.to_index())
    )


def _is_undated_time(name: Hashable, variable: xr.Variable) -> bool:
    is_named = names_time(name) or has_units_of_dates(variable.attrs)
    if not is_named or variable.dtype.kind not in "iufm" or variable.chunks is not None:
        return False
    return fits_time(name, plain_index(variable.to_index()), np.zeros(variable.size, np.int64))


def _counts_rows(variable: xr.Variable) -> bool:
    return variable.dtype.kind in "iu" and np.array_equal(variable, np.arange(variable.size))


def _word(name: Hashable) -> str:
    if not isinstance(name, str):
        return ""
    return "".join(filter(str.isalnum, _UNIT.sub("", name.strip().lower())))


def names_a_date(name: Hashable) -> bool:
    return _word(name) in _DATE_NAMES


def names_time(name: Hashable, abbreviated: bool = False) -> bool:
    word = _word(name)
    return word in _DATE_NAMES or word in _TIME_NAMES or (abbreviated and word in _ABBREVIATIONS)


def names_a_length_of_time(name: Hashable) -> bool:
    return bool(_LENGTH_OF_TIME.search(_word(name)))


def names_a_saved_index(name: Hashable) -> bool:
    return isinstance(name, str) and bool(_SAVED_INDEX.fullmatch(name.strip()))


def names_a_row_number(name: Hashable) -> bool:
    return isinstance(name, str) and bool(_ROW_NUMBER.fullmatch(name.strip()))


def declares_time(attributes: Mapping[Any, Any]) -> bool:
    """By the CF conventions' `axis` or `standard_name`, or their netCDF-Java equivalent."""
    marks = {"axis": "t", "standard_name": "time", "_CoordinateAxisType": "time"}
    return any(str(attributes.get(key)).lower() == mark for key, mark in marks.items())


def has_units_of_dates(attributes: Mapping[Any, Any]) -> bool:
    return " since " in str(attributes.get("units")).lower()


def fits_time(name: Hashable, labels: pd.Index, groups: Ints) -> bool:
    """Whether these numbers or durations can be the time axis of every group of rows."""
    present = np.asarray(labels.notna())
    labels, groups = labels[present], groups[present]
    if not len(labels) or names_a_length_of_time(name):
        return False
    if names_a_saved_index(name) and labels.is_unique:
        return bool(1000 <= labels.min() <= labels.max() < 3000)  # years, not row numbers
    is_schedule = labels.dtype.kind == "m" and names_time(name) and is_evenly_spaced(labels)
    if names_a_date(name) or is_schedule:
        return pd.MultiIndex.from_arrays([groups, labels]).is_unique
    return runs_one_way(labels, groups)
