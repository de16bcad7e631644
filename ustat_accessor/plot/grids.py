"""Pictures with a cell per series: matrices of pairs and maps."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import CenteredNorm, ListedColormap

from ..core.numerics.arrays import Floats
from ..inputs.pairing import LEFT, RIGHT
from ..results.matrix import matrix
from ..results.schema import CHANGE
from .style import (
    PALE,
    TimeScale,
    described,
    label_text,
    label_ticks,
    labels_of,
    name_axes,
    new_axes,
    panel_verdict,
    significance,
)

_EAST_NAMES = ("lon", "longitude", "x")


def draw_matrix(result: xr.Dataset, variable: str, ax: Axes | None, alpha: float) -> Axes:
    cells, scale = _cell_values(result, variable, alpha)
    square = xr.Dataset({name: matrix(cells, name) for name in ("value", "strong")})
    names = [label_text(label) for label in labels_of(square[LEFT])]
    side = min(3.5 + 0.25 * len(names), 9)
    ax = new_axes(ax, side + 1.3, side)
    places = np.arange(len(names))
    _paint(ax, places, places, square.transpose(LEFT, RIGHT), result, variable, scale)
    ax.set_aspect("equal")
    ax.invert_yaxis()
    label_ticks(ax.xaxis, names, rotation=90)
    label_ticks(ax.yaxis, names)
    name_axes(ax, _title(result, cells, scale, "pairs"))
    return ax


def draw_map(result: xr.Dataset, variable: str, ax: Axes | None, alpha: float) -> Axes:
    cells, scale = _cell_values(result, variable, alpha)
    y_dim, x_dim = sorted(cells["value"].dims, key=lambda dim: str(dim).lower() in _EAST_NAMES)
    cells = cells.transpose(y_dim, x_dim)
    ax = new_axes(ax, 8.5, 5)
    x, y = _centres(cells[x_dim], ax.xaxis), _centres(cells[y_dim], ax.yaxis)
    _paint(ax, x, y, cells, result, variable, scale)
    title = _title(result, cells, scale, "cells")
    name_axes(ax, title, described(cells[x_dim]), described(cells[y_dim]))
    return ax


def _centres(coordinate: xr.DataArray, axis: Axis) -> Floats:
    index = coordinate.to_index()
    if index.dtype.kind in "iuf" and (
        index.is_monotonic_increasing or index.is_monotonic_decreasing
    ):
        return np.asarray(index, dtype=float)
    rotation = 90 if axis is axis.axes.xaxis else 0
    label_ticks(axis, [label_text(label) for label in labels_of(coordinate)], rotation=rotation)
    return np.arange(len(index), dtype=float)


def _cell_values(
    result: xr.Dataset, variable: str, alpha: float
) -> tuple[xr.Dataset, TimeScale | None]:
    """A number for each series, and whether to show it in colour."""
    if CHANGE in result[variable].dims:
        result = result.isel({CHANGE: result["pvalue"].fillna(np.inf).argmin(CHANGE)})
    array, scale = result[variable], None
    if variable.startswith("change_time"):
        positions = result[variable.replace("time", "index")].values.ravel()
        scale = TimeScale(labels_of(array), positions)
        array = array.copy(data=scale.x.reshape(array.shape))
        strong = significance(result, alpha)
    elif result.attrs.get("verb") == "panel_test" and variable == "pvalue_adjusted":
        strong = significance(result, alpha)
    else:
        strong = array.notnull()
    # Tested series that have no value are muted; untested ones stay blank.
    value = array.astype(float).where(strong, 0.0).where(strong | (result["status"] == 0))
    return xr.Dataset({"value": value, "strong": strong, "status": result["status"]}), scale


def _paint(
    ax: Axes,
    x: Any,
    y: Any,
    cells: xr.Dataset,
    result: xr.Dataset,
    variable: str,
    scale: TimeScale | None,
) -> None:
    values, strong = cells["value"].values, cells["strong"].values
    muted = np.ma.masked_where(strong | np.isnan(values), values)
    ax.pcolormesh(x, y, muted, cmap=ListedColormap([PALE]), shading="nearest")
    if not strong.any():
        return
    has_both_signs = scale is None and values[strong].min() < 0 < values[strong].max()
    colours: dict[str, Any] = (
        {"cmap": "RdBu_r", "norm": CenteredNorm()} if has_both_signs else {"cmap": "viridis"}
    )
    mesh = ax.pcolormesh(x, y, np.ma.masked_where(~strong, values), shading="nearest", **colours)
    bar = ax.figure.colorbar(mesh, ax=ax, shrink=0.85)
    label = described(result[variable]) if scale is None else "time of change"
    if scale is not None:
        scale.format(bar.ax.yaxis)
        label += f" [{scale.unit}]" * bool(scale.unit)
    if CHANGE in result[variable].dims:
        label += "\n(the most significant of each cell's changes)"
    bar.set_label(label, fontsize=9, parse_math=False)
    bar.ax.tick_params(labelsize=9)
    ax.tick_params(labelsize=9)


def _title(result: xr.Dataset, cells: xr.Dataset, scale: TimeScale | None, noun: str) -> str:
    if result.attrs.get("verb") == "panel_test":
        return f"{panel_verdict(result)}\n(grey: not significant on its own)"
    if scale is None:
        return ""
    count = f"{int(cells['strong'].sum()):,} of {int((cells['status'] == 0).sum()):,} {noun}"
    parameter = result.attrs.get("parameter", "parameter")
    return f"Changes in {parameter}: {count}\n(grey: not significant)"
