"""Labelled input in, a `Panel` out: every verb reads its data here and nowhere else."""

from .calendars import times_of
from .dispatch import Panel, read_panel
from .positions import position_of
from .reading import Data
from .selection import Selection

__all__ = ["Data", "Panel", "Selection", "position_of", "read_panel", "times_of"]
