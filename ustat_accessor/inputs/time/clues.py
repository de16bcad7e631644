"""What says that something is time: its name, its CF attributes and its values.

Dates decide it wherever they are. Durations and plain numbers are as often measurements, so they
are time only if their name or attributes say so and their values agree.
"""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...core.numerics.arrays import Ints
from .order import is_evenly_spaced, runs_one_way

# Nothing but a moment goes by these names.
_MOMENTS = {"date", "dates", "datetime", "timestamp", "year", "years", "yr", "yearmonth", "yyyymm"}
_MOMENTS |= {"yyyymmdd", "unixtime", "validtime", "decimalyear", "datum", "jahr", "fecha", "année"}
# These may as well be how long something took, or a place within a cycle.
_TIMES = {"time", "times", "xtime", "timestep", "timecounter", "step", "elapsed", "elapsedtime"}
_TIMES |= {"leadtime", "period", "epoch", "quarter", "month", "week", "day", "hour", "zeit"}
# These may be anything, such as a temperature.
_ABBREVIATIONS = {"t", "ts", "ds", "dt"}
_UNIT = re.compile(r"[ _]*[(\[].*|[ _]([mun]?s|secs?|seconds|mins?|minutes|h|hours|days|utc)$")
_LENGTH_OF_TIME = re.compile("duration|latency|delay|runtime|wait|took|spent")
# What pandas, R and readr call row labels that were saved as a column.
_SAVED_INDEX = re.compile(r"(Unnamed: 0(\.\d+)*|rownames|row[._]names|index|level_0|\.\.\.1|)")
_ROW_NUMBER = re.compile(r"X|(?i:#|id|idx|no\.?|nr\.?|obs|row[ _]?(id|no|nr|num|number|index)?)")


def _word(name: Hashable) -> str:
    if not isinstance(name, str):
        return ""
    return "".join(filter(str.isalnum, _UNIT.sub("", name.strip().lower())))


def names_a_moment(name: Hashable) -> bool:
    return _word(name) in _MOMENTS


def names_time(name: Hashable, abbreviated: bool = False) -> bool:
    word = _word(name)
    return word in _MOMENTS or word in _TIMES or (abbreviated and word in _ABBREVIATIONS)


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
    if names_a_moment(name) or is_schedule:
        return pd.MultiIndex.from_arrays([groups, labels]).is_unique
    return runs_one_way(labels, groups)
