"""The unit of time that slopes are given in."""

from typing import Literal, NamedTuple, get_args

from ..inputs import Panel
from ..inputs.time.calendars import JULIAN_YEAR
from ..inputs.time.resolution import resolution_of
from ..labels import as_text
from ..messages import require_choice

Per = Literal["decade", "year", "month", "week", "day", "hour"]


class SlopeUnit(NamedTuple):
    name: str
    length: float  # in units of `Times.elapsed`: multiply a slope per one of those by it


def require_per(per: str) -> None:
    require_choice("per", per, get_args(Per))


def slope_unit(panel: Panel, per: str) -> SlopeUnit:
    """`per` on an axis of dates or durations; else one unit of the labels, or one observation.

    A month is a twelfth of the calendar's year. Labels such as 1871, 1872 are years.
    """
    times = panel.times
    if (year := times.days_per_year) is not None:
        return SlopeUnit(per, _in_days(per, year))
    if per != "year" and resolution_of(panel.time, times) == "year":
        return SlopeUnit(per, _in_days(per, JULIAN_YEAR) / JULIAN_YEAR)
    label = "time" if panel.time.name is None else as_text(panel.time.name)
    name = "observation" if times.counted else f"unit of {label}"
    if per != "year":
        raise ValueError(
            f"per={per!r} needs dates or durations as time labels. On this axis slopes are per "
            f"{name}: leave `per` out, or convert the labels with pandas.to_datetime."
        )
    return SlopeUnit(name, 1.0)


def _in_days(per: str, year: float) -> float:
    lengths = {"decade": 10 * year, "year": year, "month": year / 12}
    return (lengths | {"week": 7.0, "day": 1.0, "hour": 1 / 24})[per]
