"""Keeps the local clock of labels that carry UTC offsets but no time zone."""

import datetime
import itertools
import zoneinfo
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...core.numerics.arrays import Array

# Many zones share their clock changes, so the best known of each family is tried first.
_WELL_KNOWN = (
    *("Europe/London", "Europe/Berlin", "Europe/Athens", "America/New_York", "America/Chicago"),
    *("America/Denver", "America/Los_Angeles", "Australia/Sydney", "Pacific/Auckland"),
)


def with_offsets(instants: pd.DatetimeIndex, offsets: Array) -> pd.DatetimeIndex:
    """UTC `instants` in a zone that has these offsets, in seconds, at those instants.

    If no zone has, they are shown at the largest offset, which keeps each midnight on its day.
    """
    known = ~np.isnan(offsets)
    present, offsets = instants[known], offsets[known]
    if np.ptp(offsets) > 0:
        for zone in _zones_with(present[0].to_pydatetime(warn=False), offsets[0]):
            shifts = present.tz_convert(zone).tz_localize(None) - present.tz_localize(None)
            if np.array_equal(shifts.total_seconds(), offsets):
                return instants.tz_convert(zone)
    return instants.tz_convert(datetime.timezone(datetime.timedelta(seconds=offsets.max())))


def _zones_with(instant: datetime.datetime, offset: float) -> Iterator[str]:
    available = zoneinfo.available_timezones()
    for name in itertools.chain(filter(available.__contains__, _WELL_KNOWN), sorted(available)):
        found = instant.astimezone(zoneinfo.ZoneInfo(name)).utcoffset()
        if "/" in name and found == datetime.timedelta(seconds=offset):
            yield name
