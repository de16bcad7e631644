"""Labelled input in, a `Panel` out: every verb reads its data here and nowhere else."""

from .dispatch import Data, Panel, Selection, read_panel

__all__ = ["Data", "Panel", "Selection", "read_panel"]
