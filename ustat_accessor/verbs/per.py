"""The unit of time that slopes are given in."""

from typing import Literal, NamedTuple

from ..inputs import Panel
from ..labels import as_text
from ..messages import require_choice

Per = Literal["year", "day", "hour"]


class SlopeUnit(NamedTuple):
    name: str
    length: float  # in units of `Times.elapsed`: multiply a slope per one of those by it


def require_per(per: str) -> None:
    require_choice("per", per, ("year", "day", "hour"))


def slope_unit(panel: Panel, per: str) -> SlopeUnit:
    """`per` on an axis of dates or durations; else one unit of the labels, or one observation."""
    times = panel.times
    if times.days_per_year is not None:
        return SlopeUnit(per, {"year": times.days_per_year, "day": 1.0, "hour": 1 / 24}[per])
    label = "time" if panel.time.name is None else as_text(panel.time.name)
    name = "observation" if times.counted else f"unit of {label}"
    if per != "year":
        raise ValueError(
            f"per={per!r} needs dates or durations as time labels. On this axis slopes are per "
            f"{name}: leave `per` out, or convert the labels with pandas.to_datetime."
        )
    return SlopeUnit(name, 1.0)
