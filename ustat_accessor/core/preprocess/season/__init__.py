"""Seasonal adjustment. The modules build on each other in this order:

    phases      each row's seasonal phase, and cycles as tables over it
    request     which cycles are asked for, and which a time axis can show
    level       the jumps and the running level, which are set aside
    harmonics   the shape of one cycle, and its test
    fit         all of those together, by backfitting
    periods     the search for periods that no label names
    removal     `remove_cycles`, which the rest of the package calls

`python -m benchmarks.tables cycles` sets the constants that are marked "fitted".
"""

from .phases import Cycles
from .removal import remove_cycles
from .request import ALPHA, Request, read_season, require_cycles

__all__ = ["ALPHA", "Cycles", "Request", "read_season", "remove_cycles", "require_cycles"]
