"""What `season` may be, and which cycles a time axis can show."""

import math
import numbers
from typing import Any

import numpy as np

from ...data.times import Times
from .dials import NAMES

Request = tuple[str | float, ...]
AUTO = "auto"
# With less than two turns a cycle cannot be told from a change. Leap days may be missing.
LEAST_TURNS = 1.99

_CHOICES = "None, 'auto', 'year', 'week', 'day', a length of at least 2 observations"


def read_season(season: Any) -> Request:
    """The cycles asked for, each once."""
    if season is None:
        return ()
    is_many = isinstance(season, list | tuple | set) or np.ndim(season) == 1
    request: list[str | float] = []
    for cycle in season if is_many else [season]:
        if isinstance(cycle, str) and cycle in (AUTO, *NAMES):
            request.append(str(cycle))
        elif isinstance(cycle, numbers.Real) and 2 <= float(cycle) < math.inf:
            request.append(int(float(cycle)) if float(cycle).is_integer() else float(cycle))
        else:
            is_step = isinstance(cycle, str) and cycle.lower().startswith(
                ("month", "quarter", "ann")
            )
            hint = " The cycle of monthly or quarterly data is 'year'." * is_step
            raise ValueError(
                f"`season` must be {_CHOICES}, or a list of these; got {cycle!r}.{hint}"
            )
    return tuple(
        sorted(set(request), key=str) if isinstance(season, set) else dict.fromkeys(request)
    )


def require_cycles(request: Request, times: Times) -> None:
    """Refuse a cycle that this axis cannot show."""
    for cycle in request:
        if cycle != AUTO and (obstacle := _obstacle(cycle, times)):
            raise ValueError(f"season={cycle!r} cannot be taken out: {obstacle}")


def implied_cycles(times: Times) -> list[str]:
    """The named cycles that the axis samples finely and covers often enough, shortest first."""
    return [name for name in NAMES if not _obstacle(name, times)]


def _obstacle(cycle: str | float, times: Times) -> str:
    n = len(times.elapsed)
    if not isinstance(cycle, str):
        covered = n / cycle
    elif cycle not in times.cycles and not times.cycles:
        return (
            "the time labels are not dates. Give the data a date index (pd.to_datetime, or "
            "`time=`), or give the cycle's length in observations, such as season=12."
        )
    elif cycle not in times.cycles:
        return (
            f"the time labels define no {cycle}, only {' and '.join(map(repr, times.cycles))}. "
            "Use one that they define, a length in observations, or 'auto'."
        )
    else:
        steps = np.diff(times.cycles[cycle].turns)
        step = float(np.median(steps)) if len(steps) else 0.0
        if step > 0.51:
            return (
                f"the data have fewer than two observations a {cycle}, so they do not show that "
                "cycle. Use a longer cycle, or 'auto'."
            )
        covered = float(steps.sum()) + step
    if covered < LEAST_TURNS:
        return (
            f"the data cover it {math.floor(covered * 10) / 10:g} times, and with fewer than 2 a "
            "cycle cannot be told from a change. Use longer data, a shorter cycle, or 'auto'."
        )
    return ""
