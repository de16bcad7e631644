"""Time labels as numbers and back, exactly, so that a monitor can keep a few of them in arrays.

The fields of a `LabelClock` are part of the saved format.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ... import labels
from ...core.numerics.arrays import Array, Floats
from ...messages import shown

_SECOND = 1_000_000
_CFTIME_UNITS = "microseconds since 1970-01-01"
# Room for any date in ISO 8601, and any 64-bit integer.
_TEXT = "U32"


class LabelClock(NamedTuple):
    """Dates and durations count microseconds from `origin`, and numbers their distance from it."""

    kind: str  # in words, for messages; labels of two kinds cannot be compared
    origin: int  # for dates and durations, in seconds
    as_text: bool  # whether a result stores such labels as text

    @classmethod
    def of(cls, index: pd.Index) -> "LabelClock | None":
        """None for labels that do not give their own order."""
        last = index[-1:]
        stored, attributes = labels.store_with_blank(index[[0, -1]])
        as_text, kind = stored.dtype.kind == "U", attributes.get("time_type")
        if kind == "cftime":
            kind = f"dates of the {attributes['time_calendar']} calendar"
            return cls(kind, int(_cftime_counts(last)[0]) // _SECOND, True)
        if kind == "integer":
            return cls("whole numbers", int(last[0]), as_text)
        if kind is None:
            return cls("numbers", 0, False) if index.dtype.kind == "f" else None
        zone = "with" if "time_zone" in attributes else "without"
        words = {"timedelta": "durations", "period": f"periods of {attributes.get('time_freq')}"}
        return cls(words.get(kind, f"dates {zone} a time zone"), int(_split(last)[0][0]), as_text)

    def read(self, index: pd.Index) -> Floats:
        if self.kind == "numbers" and index.dtype.kind in "iu":
            index = index.astype(float)
        elif self.kind == "whole numbers" and index.dtype.kind == "f" and not (index % 1).any():
            index = index.astype(np.int64)
        own = LabelClock.of(index)
        # A monitor saved under an older pandas has the frequency as that spelled it.
        words, of, frequency = self.kind.partition("periods of ")
        if own is None or own.kind != words + of + labels.frequency_name(frequency):
            raise ValueError(
                f"The monitor's time labels are {self.kind}, but the new rows have "
                f"{own.kind if own else 'labels'} such as {shown(index[0])}. Label them as the "
                "history was labelled."
            )
        if self.kind.endswith("numbers"):
            return np.asarray(index.to_numpy().astype(object) - self.origin, float)
        if isinstance(index, xr.CFTimeIndex):
            return np.asarray(_cftime_counts(index) - self.origin * _SECOND, float)
        seconds, rest = _split(index)
        return np.asarray((seconds - self.origin) * float(_SECOND) + rest)

    def stored(self, clocks: Floats, attributes: labels.Attributes) -> Array:
        """The labels at these readings, as `labels.store_with_blank` has them. NaN is blank."""
        known = ~np.isnan(clocks)
        distinct, places = np.unique(clocks[known], return_inverse=True)
        found = self._labels(distinct, attributes)
        blank: Any = "" if self.as_text else "NaT" if found.dtype.kind in "Mm" else np.nan
        stored = np.full(clocks.shape, blank, _TEXT if self.as_text else found.dtype)
        stored[known] = found[places]
        return stored

    def encoding(self) -> dict[str, Any]:
        """For stored dates. By default they may take 64-bit integers, which netCDF 3 lacks."""
        units = f"microseconds since {np.datetime64(self.origin, 's')}"
        # Older xarray writes a missing date as the least integer, even among floats.
        return {"units": units, "dtype": "f8", "_FillValue": float(np.iinfo(np.int64).min)}

    def _labels(self, clocks: Floats, attributes: labels.Attributes) -> Array:
        if self.kind == "whole numbers" and self.as_text:
            return np.array([self.origin + int(clock) for clock in clocks], _TEXT)
        if self.kind.endswith("numbers"):
            return clocks + self.origin
        seconds, rest = np.divmod(clocks, _SECOND)
        seconds = seconds.astype(np.int64) + self.origin
        microseconds = seconds * _SECOND + rest.astype(np.int64)
        if calendar := attributes.get("time_calendar"):
            import cftime

            dates = cftime.num2date(microseconds, _CFTIME_UNITS, calendar) if len(clocks) else []
            return np.array([date.isoformat() for date in dates], _TEXT)
        if self.as_text:
            dates = microseconds.astype("datetime64[us]")
            return np.datetime_as_string(dates, attributes.get("time_unit", "s"))
        nanoseconds = seconds * 1000 * _SECOND + np.rint(rest * 1000).astype(np.int64)
        return nanoseconds.astype("m8[ns]" if self.kind == "durations" else "M8[ns]")


def _split(index: pd.Index) -> tuple[Array, Floats]:
    """Whole seconds, and the microseconds that remain."""
    instants = labels.store(index)[0]
    if instants.dtype == object:
        instants = instants.astype("datetime64[us]")
    seconds = instants.astype(f"{instants.dtype.kind}8[s]")
    return seconds.astype(np.int64), (instants - seconds) / np.timedelta64(1, "us")


def _cftime_counts(index: pd.Index) -> Array:
    import cftime

    return np.asarray(cftime.date2num(index.to_numpy(), _CFTIME_UNITS), np.int64)
