"""Labelled input in, a `Panel` out: every verb reads its data here and nowhere else."""

from .dispatch import Panel, read_panel
from .reading import Data
from .selection import Selection

__all__ = ["Data", "Panel", "Selection", "read_panel"]
