"""Cycles: which are asked for, their fit, and their removal."""

from .cycles import Cycles
from .removal import ALPHA, remove_cycles
from .request import Request, read_season, require_cycles

__all__ = ["ALPHA", "Cycles", "Request", "read_season", "remove_cycles", "require_cycles"]
