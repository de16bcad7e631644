"""Chooses the picture that suits a result's shape."""

import xarray as xr
from matplotlib.axes import Axes

from ..inputs.pairing import LEFT, PAIR
from ..messages import listed
from ..results.frame import without_workings
from ..results.schema import CHANGE, require_result
from .forest import draw_forest
from .grids import draw_map, draw_matrix
from .kinds import SIZE, prepared
from .paths import draw_paths
from .timeline import draw_timeline
from .verdicts import statuses


def draw_overview(result: xr.Dataset, ax: Axes | None, alpha: float, variable: str | None) -> Axes:
    require_result(result, "status", *([] if variable is None else [variable]))
    if result["status"].size == 0:
        raise ValueError("The result has no series, so there is nothing to draw.")
    kind, parts = prepared(without_workings(result), alpha)
    variable = variable or kind.variable
    if variable != SIZE and variable not in parts[0]:  # one of a scan's pairs
        parts, variable = parts[1:], variable.removeprefix("pair_")
    # A Dataset of one variable adds a dimension that would stop its grid being seen as one.
    parts = [part.squeeze([d for d, n in statuses(part).sizes.items() if n == 1]) for part in parts]
    result = parts[0]
    dims = statuses(result).dims
    along = (
        [] if variable == SIZE else [d for d in result[variable].dims if d not in (*dims, CHANGE)]
    )
    if len(dims) > (1 if along else 2):
        raise ValueError(
            f"The result has too many dimensions to draw ({listed(dims)}). Select from it first, "
            f"for example with .isel({dims[0]}=0)."
        )
    if along:
        return draw_paths(result, variable, str(along[0]), ax)
    if len(dims) == 2:
        return draw_map(result, kind, variable, ax)
    is_interval = variable == kind.variable and "lower" in result
    if dims == (PAIR,) and LEFT in result.coords and not is_interval:
        return draw_matrix(result, kind, variable, ax)
    if variable in (SIZE, "change_time") and "after" in result:
        return draw_timeline(parts, kind, ax)
    return draw_forest(result, kind, variable, ax)
