"""Names for time zones, since a saved result can hold only a name.

A zone that has none is given that of an IANA zone with the same offsets from UTC. So are labels
that carry offsets but no zone.
"""

import datetime
import functools
import itertools
import os
import re
import zoneinfo
from collections.abc import Iterator

import numpy as np
import pandas as pd

from .core.numerics.arrays import Array
from .messages import warn

# Many zones share their clock changes, so the best known of each family is tried first.
_WELL_KNOWN = (
    *("Europe/London", "Europe/Berlin", "Europe/Athens", "America/New_York", "America/Chicago"),
    *("America/Denver", "America/Los_Angeles", "Australia/Sydney", "Pacific/Auckland"),
)
_WEEK = 7 * 86_400
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
# Instants in seconds since 1970, each with its offset from UTC in seconds.
Offsets = tuple[tuple[int, float], ...]


def zone_name(index: pd.DatetimeIndex) -> str:
    """A name under which pandas finds a zone that shows these labels as theirs does."""
    zone = index.tz
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):  # zoneinfo, pytz
        return name
    path = re.fullmatch(r"tzfile\('(.*)'\)", repr(zone))  # dateutil
    if path and _key_of_path(path[1]) in _available():
        return _key_of_path(path[1])
    if (fixed := zone.utcoffset(None)) is not None:
        return _fixed_name(fixed.total_seconds())
    years = index.tz_convert(None).year.dropna()
    first, last = (int(years.min()), int(years.max())) if len(years) else (1970, 1970)
    # A monitor goes on past its history, so a match that lasts another year is preferred.
    for end in (last + 2, last + 1):
        offsets = _offsets_around_changes(zone, first, end)
        if name := _zone_with(offsets, _system_zone()):
            return name
    name = _fixed_name(max(offset for _, offset in offsets))
    if len({offset for _, offset in offsets}) > 1:
        warn(
            f"No named time zone has the clock changes of {zone!r}, so results give times in "
            f"{name}. To keep the local clock, use .tz_convert() with a name like 'Europe/Berlin'."
        )
    return name


def usable_zone(name: str) -> str:
    """Earlier releases saved the path of a zone's file, such as /etc/localtime, as its name."""
    if not name.startswith("/"):
        return name
    return f"dateutil/{name}" if os.path.isfile(name) else "UTC"


def with_offsets(instants: pd.DatetimeIndex, offsets: Array) -> pd.DatetimeIndex:
    """UTC `instants` in a zone that has these offsets, in seconds, at those instants.

    If no zone has, they are shown at the largest offset, which keeps each midnight on its day.
    """
    known = ~np.isnan(offsets)
    present, offsets = instants[known], offsets[known]
    if np.ptp(offsets) > 0:
        for zone in _candidates():
            if _offset(zoneinfo.ZoneInfo(zone), int(present[0].timestamp())) == offsets[0]:
                shifts = present.tz_convert(zone).tz_localize(None) - present.tz_localize(None)
                if np.array_equal(shifts.total_seconds(), offsets):
                    return instants.tz_convert(zone)
    return instants.tz_convert(datetime.timezone(datetime.timedelta(seconds=offsets.max())))


def _offsets_around_changes(zone: datetime.tzinfo, first_year: int, end_year: int) -> Offsets:
    """At the start, and in the seconds before and after each clock change."""
    start, stop = (
        int((_EPOCH.replace(year=year) - _EPOCH).total_seconds()) for year in (first_year, end_year)
    )
    found = [(start, _offset(zone, start))]
    for after in range(start + _WEEK, stop + _WEEK, _WEEK):
        before, old = after - _WEEK, found[-1][1]
        if _offset(zone, after) != old:
            while after - before > 1:
                middle = (before + after) // 2
                before, after = (
                    (middle, after) if _offset(zone, middle) == old else (before, middle)
                )
            found += [(before, old), (after, _offset(zone, after))]
    return tuple(found)


@functools.lru_cache(32)
def _zone_with(offsets: Offsets, preferred: str) -> str | None:
    if len(offsets) == 1:
        return _fixed_name(offsets[0][1])
    for name in _candidates(preferred):
        zone = zoneinfo.ZoneInfo(name)
        if all(_offset(zone, instant) == offset for instant, offset in offsets):
            return name
    return None


def _offset(zone: datetime.tzinfo, instant: int) -> float:
    local = (_EPOCH + datetime.timedelta(seconds=instant)).astimezone(zone)
    return (local.utcoffset() or datetime.timedelta()).total_seconds()


def _fixed_name(offset: float) -> str:
    hours, minutes = divmod(int(abs(offset)) // 60, 60)
    return f"UTC{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}" if offset else "UTC"


def _candidates(*preferred: str) -> Iterator[str]:
    names = itertools.chain(preferred, _WELL_KNOWN, sorted(_available()))
    return (name for name in names if "/" in name and name in _available())


def _system_zone() -> str:
    return _key_of_path(os.environ.get("TZ", "").lstrip(":") or os.path.realpath("/etc/localtime"))


def _key_of_path(path: str) -> str:
    return path.rpartition("zoneinfo/")[2]


@functools.cache
def _available() -> set[str]:
    return zoneinfo.available_timezones() - {"localtime"}
