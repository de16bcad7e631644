"""Labelled input in, a `Panel` out: every verb reads its data here and nowhere else."""

from .panel import Panel, read_panel
from .reading import Data
from .selection import Selection, recorded_selection
from .time.calendars import times_of
from .time.positions import position_of

__all__ = [
    "Data",
    "Panel",
    "Selection",
    "position_of",
    "read_panel",
    "recorded_selection",
    "times_of",
]
