"""Cycles: which are asked for, their fit, and their removal.

`python -m benchmarks.tables cycles` sets the constants that are marked "fitted".
"""

from .cycles import Cycles
from .removal import remove_cycles
from .request import Request, read_season, require_cycles
from .risk import ALPHA

__all__ = ["ALPHA", "Cycles", "Request", "read_season", "remove_cycles", "require_cycles"]
