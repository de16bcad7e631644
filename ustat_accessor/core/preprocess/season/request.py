"""What `season` may be, which cycles a time axis can show, and the level of every test for one."""

import math
import numbers
from statistics import NormalDist
from typing import Any

import numpy as np

from ...data.times import Times
from .phases import NAMES, median_step

Request = tuple[str | float, ...]
AUTO = "auto"
# With less than two periods a cycle cannot be told from a change. Leap days may be missing.
LEAST_PERIODS = 1.99

_CHOICES = "None, 'auto', 'year', 'week', 'day', a length of at least 2 observations"
# The chance that "auto" takes out a given cycle that a series does not have.
ALPHA = 0.005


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
        unwrapped = times.cycles[cycle].unwrapped
        step = median_step(unwrapped)
        if step > 0.51:
            return (
                f"the data have fewer than two observations a {cycle}, so they do not show that "
                "cycle. Use a longer cycle, or 'auto'."
            )
        covered = float(unwrapped[-1] - unwrapped[0]) + step if n else 0.0
    if covered < LEAST_PERIODS:
        return (
            f"the data cover it {math.floor(covered * 10) / 10:g} times, and with fewer than 2 a "
            "cycle cannot be told from a change. Use longer data, a shorter cycle, or 'auto'."
        )
    return ""


def normal_limit(n_tests: int = 1) -> float:
    """In standard deviations: any of so many normal values passes it with chance ALPHA."""
    return -NormalDist().inv_cdf(ALPHA / (2 * n_tests))
