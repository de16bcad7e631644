"""Simulated panels with known dependence and planted changes, and dependent multipliers."""

from .models import AR1, GARCH, MA1, PaperGARCH
from .panels import Change, panel
from .sequences import multipliers

__all__ = ["AR1", "GARCH", "MA1", "Change", "PaperGARCH", "multipliers", "panel"]


def __dir__() -> list[str]:
    return __all__
