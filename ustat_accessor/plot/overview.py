"""Chooses the picture that suits a result's shape."""

import xarray as xr
from matplotlib.axes import Axes

from ..inputs.pairing import LEFT, PAIR
from ..messages import listed
from ..results.schema import CHANGE, RESAMPLE, require_result
from .grids import draw_map, draw_matrix
from .rows import draw_forest, draw_paths, draw_timeline

_MAIN_VARIABLES = ("process", "pseudo_observations", "estimate", "change_time", "bandwidth")


def draw_overview(result: xr.Dataset, ax: Axes | None, alpha: float, variable: str | None) -> Axes:
    result = result.drop_dims(RESAMPLE, errors="ignore").compute()
    if result["status"].size == 0:
        raise ValueError("The result has no series, so there is nothing to draw.")
    if variable is None:
        is_panel = result.attrs.get("verb") == "panel_test"
        present = (name for name in _MAIN_VARIABLES if name in result)
        variable = "pvalue_adjusted" if is_panel else next(present, "status")
    require_result(result, variable)
    # A Dataset of one variable adds a dimension that would stop its grid being seen as one.
    result = result.squeeze([dim for dim, size in result["status"].sizes.items() if size == 1])
    dims = result["status"].dims
    along = [dim for dim in result[variable].dims if dim not in (*dims, CHANGE)]
    if len(dims) > (1 if along else 2):
        raise ValueError(
            f"The result has too many dimensions to draw ({listed(dims)}). Select from it first, "
            f"for example with .isel({dims[0]}=0)."
        )
    if along:
        return draw_paths(result, variable, str(along[0]), ax)
    if len(dims) == 2:
        return draw_map(result, variable, ax, alpha)
    is_interval = variable == "estimate" and "lower" in result
    if dims == (PAIR,) and LEFT in result.coords and not is_interval:
        return draw_matrix(result, variable, ax, alpha)
    if variable == "change_time":
        return draw_timeline(result, ax, alpha)
    return draw_forest(result, variable, ax, alpha)
