"""Labels in a form that netCDF and Zarr can hold, and back again.

The attributes written here are part of the saved format.
"""

import functools
import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .core.data.block import EXACT_INTEGER_LIMIT
from .core.numerics.arrays import Array
from .zones import usable_zone, zone_name

Attributes = dict[str, Any]

# pandas 2.2 renamed these frequencies, and pandas 3 no longer reads the old names.
_NEW_ALIASES = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}
_DURATION_UNITS: dict[str, Any] = {
    **{"days": "D", "hours": "h", "minutes": "m", "seconds": "s"},
    **{"milliseconds": "ms", "microseconds": "us", "nanoseconds": "ns"},
}


def plain_index(labels: Any) -> pd.Index:
    """The labels as an Index of their natural type, without categories or Arrow storage."""
    index = labels if isinstance(labels, pd.Index) else pd.Index(labels, tupleize_cols=False)
    if isinstance(index, pd.MultiIndex):
        return index.to_flat_index()
    if isinstance(index.dtype, np.dtype) and not index.dtype.isnative:
        return index.astype(index.dtype.newbyteorder("="))
    if isinstance(index.dtype, pd.CategoricalDtype | pd.ArrowDtype) or (
        isinstance(index.dtype, pd.api.extensions.ExtensionDtype) and index.dtype.kind in "iufb"
    ):
        index = pd.Index(index.to_numpy(dtype=object, na_value=None), name=index.name)
    if index.dtype == object and not isinstance(index, xr.CFTimeIndex):
        index = index.infer_objects()
        if len(index) and type(index[0]).__module__.startswith("cftime") and not index.hasnans:
            return xr.CFTimeIndex(index.to_numpy(), name=index.name)
    return index


def as_text(label: Any) -> str:
    return ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def frequency_name(frequency: str) -> str:
    """That of periods, as today's pandas spells it."""
    return _respelled(frequency, _NEW_ALIASES)


def store(index: pd.Index) -> tuple[Array, Attributes]:
    """Values for a coordinate, and the attributes with which `restore` undoes the conversion."""
    if isinstance(index, xr.CFTimeIndex):
        return index.to_numpy(), {}
    if isinstance(index, pd.PeriodIndex):
        frequency = frequency_name(index.freqstr)
        return _store_dates(_period_starts(index), time_type="period", time_freq=frequency)
    if isinstance(index, pd.DatetimeIndex):
        zone = {} if index.tz is None else {"time_zone": zone_name(index)}
        instants = (index if index.tz is None else index.tz_convert(None)).to_numpy()
        return _store_dates(instants, time_type="datetime", time_unit=index.unit, **zone)
    if isinstance(index, pd.TimedeltaIndex):
        return index.as_unit("ns").to_numpy(), {"time_type": "timedelta", "time_unit": index.unit}
    if index.dtype.kind in "iufb":
        return index.to_numpy(), {}
    if index.inferred_type == "date":
        return _store_dates(np.array(list(index), "datetime64[s]"), time_type="date")
    texts = index if index.inferred_type == "string" and not index.hasnans else index.map(as_text)
    return texts.to_numpy(dtype=object), {}


def store_with_blank(index: pd.Index) -> tuple[Array, Attributes]:
    """Like `store`, for a variable that may have no label: the last value stands for none."""
    values, attributes = store(index)
    if isinstance(index, xr.CFTimeIndex):
        # xarray cannot write a missing cftime value.
        values = np.array([date.isoformat() for date in values], dtype=str)
        attributes = {"time_type": "cftime", "time_calendar": index.calendar or "standard"}
    elif values.dtype.kind in "iu":
        attributes = {"time_type": "integer"}
        if np.abs(values.astype(float)).max(initial=0) >= EXACT_INTEGER_LIMIT:
            values = values.astype(str)
    if values.dtype.kind in "OU":
        return np.append(values.astype(str), ""), attributes
    if values.dtype.kind in "Mm":
        return np.append(values, np.array("NaT", values.dtype)), attributes
    return np.append(values.astype(float), np.nan), attributes


def restore(values: Array, attributes: Attributes) -> pd.Index:
    """Stored labels in the type they came in, with blanks as missing values."""
    kind = attributes.get("time_type")
    if kind == "cftime":
        calendar = attributes["time_calendar"]
        dates = [None if _is_blank(text) else _cftime(text, calendar) for text in values]
        return pd.Index(dates, object)
    if kind == "integer":
        numbers = [None if _is_blank(value) else int(value) for value in values]
        return pd.Index(pd.array(numbers, dtype="Int64" if None in numbers else "int64"))
    if kind == "timedelta":
        if values.dtype.kind in "if":
            values = _durations(values, attributes["units"])
        return pd.TimedeltaIndex(values).as_unit(attributes["time_unit"])
    if kind is None:
        return pd.Index(values if len(values) else [])  # netCDF forgets the type of no text
    if values.dtype == object:
        values = np.where(pd.isna(values), "NaT", values)
    dates = pd.DatetimeIndex(values.astype(f"datetime64[{attributes.get('time_unit', 'us')}]"))
    if kind == "period":
        return dates.to_period(_period_type(attributes["time_freq"]).freq)
    if kind == "date":
        return pd.Index(dates.date)
    zone = attributes.get("time_zone")
    return dates if zone is None else dates.tz_localize("UTC").tz_convert(usable_zone(zone))


def repaired(result: xr.Dataset) -> xr.Dataset:
    """A result from a file, with its labels as they were before it was saved.

    Older xarray writes durations with only their `units`, and newer xarray leaves those as numbers.
    """
    for name, variable in result.variables.items():
        if variable.attrs.get("time_type") == "timedelta" and variable.dtype.kind in "if":
            attributes = dict(variable.attrs)
            decode = functools.partial(_durations, units=attributes.pop("units"))
            counts = variable.data
            data = counts.map_blocks(decode, dtype="m8[ns]") if variable.chunks else decode(counts)
            decoded = {name: (variable.dims, data, attributes)}
            result = (result.assign_coords if name in result.coords else result.assign)(decoded)
    if (zone := result.attrs.get("time_zone")) and usable_zone(zone) != zone:
        result = result.assign_attrs(time_zone=usable_zone(zone))
    return result


def _is_blank(value: Any) -> bool:
    """`where` leaves NaN among text."""
    return bool(pd.isna(value) or value == "")


def _store_dates(dates: Array, **attributes: str) -> tuple[Array, Attributes]:
    days = dates.astype("datetime64[D]")
    if np.any((days < np.datetime64("1678")) | (days >= np.datetime64("2262"))):
        # xarray reads dates back as nanoseconds, which reach no further.
        return np.datetime_as_string(dates).astype(object), attributes
    return dates.astype("datetime64[ns]"), attributes


def _period_starts(index: pd.PeriodIndex) -> Array:
    if len(index) and (index.min().year < 1678 or index.max().year >= 2262):
        return index.asfreq("s", how="start").asi8.astype("datetime64[s]")
    return index.to_timestamp(how="start").to_numpy()


def _period_type(frequency: str) -> pd.PeriodDtype:
    frequency = frequency_name(frequency)
    if pd.PeriodDtype("Y").name == "period[A-DEC]":  # pandas 2.1
        frequency = _respelled(frequency, {new: old for old, new in _NEW_ALIASES.items()})
    return pd.PeriodDtype(frequency)


def _respelled(frequency: str, aliases: dict[str, str]) -> str:
    """Only the unit: "2A-DEC" has a count before it and a month after it."""
    return re.sub("[A-Za-z]+", lambda unit: aliases.get(unit[0], unit[0]), frequency, count=1)


def _durations(counts: Array, units: str) -> Array:
    """Files mark a missing one by NaN, or by the least integer, which is NaT's own."""
    tick = np.timedelta64(1, _DURATION_UNITS[units]).astype("m8[ns]").astype(np.int64)
    missing = ~(counts > np.iinfo(np.int64).min)
    nanoseconds = np.where(missing, 0, counts) * tick
    whole = nanoseconds if nanoseconds.dtype.kind == "i" else np.rint(nanoseconds)
    return np.where(missing, np.timedelta64("NaT", "ns"), whole.astype(np.int64).astype("m8[ns]"))


def _cftime(text: str, calendar: str) -> Any:
    import cftime

    day, _, clock = text.partition("T")
    hour, minute, seconds = clock.split(":")
    second, _, microsecond = seconds.partition(".")
    fields = (*day.rsplit("-", 2), hour, minute, second, microsecond or 0)
    # cftime.datetime(calendar=...) would give a generic date, not the calendar's own class.
    own_class: Any = type(cftime.num2date(0, "days since 2000-01-01", calendar))
    return own_class(*map(int, fields))
