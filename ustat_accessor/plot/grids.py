"""Pictures with a cell per series: matrices of pairs and maps."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import CenteredNorm, ListedColormap

from ..core.numerics.arrays import Bools, Floats
from ..inputs.pairing import LEFT, RIGHT
from ..results.matrix import matrix
from ..results.schema import series_name
from .cells import Shown, shown_in_cells
from .kinds import Kind
from .rows import verdict_title
from .style import (
    INK,
    PALE,
    described,
    inches_of,
    label_text,
    label_ticks,
    labels_of,
    name_axes,
    new_axes,
    wrapped,
)

_EAST_NAMES, _NORTH_NAMES = ("lon", "longitude", "x"), ("lat", "latitude")
# In cells narrower than this many points, dots would hide the colours.
_LEAST_DOTTED = 3.5
# So many of the largest values go beyond the scale, lest a few cells set it for all.
_CLIPPED_SHARE = 0.005
_LUMINANCE = np.array([0.299, 0.587, 0.114])  # of red, green and blue


def draw_matrix(result: xr.Dataset, kind: Kind, variable: str, ax: Axes | None) -> Axes:
    shown = shown_in_cells(result, kind, variable)
    cells = shown.cells.astype(float).assign(status=result["status"])
    square = xr.Dataset({name: matrix(cells, str(name)) for name in shown.cells.data_vars})
    names = [label_text(label) for label in labels_of(square[LEFT])]
    side = min(3.8 + 0.25 * len(names), 9)
    ax = new_axes(ax, side + 1.5, side)
    places = np.arange(len(names), dtype=float)
    key = _paint(ax, places, places, shown._replace(cells=square.transpose(LEFT, RIGHT)), kind)
    ax.set_aspect("equal")
    ax.invert_yaxis()
    label_ticks(ax.xaxis, names, rotation=_rotation(ax, names))
    label_ticks(ax.yaxis, names)
    name_axes(ax, _title(ax, verdict_title([result], kind, "pairs"), key))
    return ax


def draw_map(result: xr.Dataset, kind: Kind, variable: str, ax: Axes | None) -> Axes:
    shown = shown_in_cells(result, kind, variable)
    dims = sorted(shown.cells["value"].dims, key=lambda dim: str(dim).lower() in _EAST_NAMES)
    cells = shown.cells.transpose(*dims)
    north, east = (cells[dim] for dim in dims)
    is_own, is_globe = ax is None, str(north.name).lower() in _NORTH_NAMES
    ax = new_axes(ax, 8, 5.2)
    x, y = _centres(east, ax.xaxis), _centres(north, ax.yaxis)
    if is_own and is_globe and np.ptp(x) > 0 < np.ptp(y) and np.abs(y).max() <= 90:
        # A degree east is shorter than one north.
        shape = np.ptp(y) / np.ptp(x) / max(np.cos(np.radians(y.mean())), 0.3)
        ax.get_figure().set_figheight(np.clip(6.2 * shape + 1.1, 3, 7))  # type: ignore[union-attr]
    key = _paint(ax, x, y, shown._replace(cells=cells), kind)
    named = [series_name(result), verdict_title([result], kind, "cells")]
    title = _title(ax, ". ".join(filter(None, named)), key)
    name_axes(ax, title, described(east), described(north))
    return ax


def _title(ax: Axes, *lines: str) -> str:
    return "\n".join(wrapped(line, inches_of(ax)[0]) for line in lines if line)


def _rotation(ax: Axes, names: list[str]) -> int:
    """Names stand upright unless each has room to lie under its column."""
    letters = len(names) * (max(map(len, names), default=0) + 2)
    return 0 if letters < 9 * min(inches_of(ax)) else 90


def _centres(coordinate: xr.DataArray, axis: Axis) -> Floats:
    index = coordinate.to_index()
    if index.dtype.kind in "iuf" and (
        index.is_monotonic_increasing or index.is_monotonic_decreasing
    ):
        return np.asarray(index, dtype=float)
    names = [label_text(label) for label in labels_of(coordinate)]
    label_ticks(axis, names, rotation=_rotation(axis.axes, names) * (axis is axis.axes.xaxis))
    return np.arange(len(index), dtype=float)


def _paint(ax: Axes, x: Floats, y: Floats, shown: Shown, kind: Kind) -> str:
    """Untested cells stay hatched. Returns words that explain the marks."""
    values = shown.cells["value"].values
    tested, marked, other = (shown.cells[n].values == 1 for n in ("tested", "marked", "other"))
    known, key = np.isfinite(values), []
    ax.tick_params(labelsize=9)
    is_dark = known & (known.any() and _colour(ax, x, y, np.ma.masked_invalid(values), shown))
    _wash(ax, x, y, tested & ~known, PALE)
    if (tested & ~known).any() and kind.verdict:
        key.append("grey: not significant" if shown.scale else "grey: none found")
    ax.patch.set(hatch="////", edgecolor=PALE)  # since white stands for no change
    if "lines" in shown.cells and (lines := shown.cells["lines"].values == 1).any():
        _hatch(ax, x, y, lines)
        key.append("striped: a jump between trend lines")
    width, height = inches_of(ax)
    side = 72 * min(0.85 * width / len(x), height / len(y))
    if side < _LEAST_DOTTED and (marked.any() or other.any()):
        _wash(ax, x, y, known & ~marked, "#FFFFFFC0")
        return "; ".join(["faded: not significant"] * bool((known & ~marked).any()) + key)
    for chosen, marker, words in (
        (other, "x", "crosses: another kind of change"),
        (marked, "o", "dots: significant"),
    ):
        if chosen.any():
            rows, columns = np.nonzero(chosen)
            size = min(side / (4.5 if marker == "o" else 2.5), 6)
            inks = np.where(is_dark[chosen], "white", INK).tolist()
            ax.scatter(x[columns], y[rows], size**2, inks, marker=marker, linewidths=size / 7)
            key.insert(0, words)
    return "; ".join(key)


def _wash(ax: Axes, x: Floats, y: Floats, chosen: Any, colour: str) -> None:
    if chosen.any() or not ax.collections:
        cells = np.ma.masked_where(~chosen, np.zeros(chosen.shape))
        ax.pcolormesh(x, y, cells, cmap=ListedColormap([colour]), shading="nearest")


def _hatch(ax: Axes, x: Floats, y: Floats, chosen: Bools) -> None:
    cells, clear = np.ma.masked_where(~chosen, np.zeros(chosen.shape)), ListedColormap(["none"])
    ax.pcolor(x, y, cells, cmap=clear, shading="nearest", hatch="|||", edgecolor="#00000050", lw=0)


def _colour(ax: Axes, x: Floats, y: Floats, values: Any, shown: Shown) -> Bools:
    """Returns which cells are dark."""
    colours: dict[str, Any] = {"cmap": "viridis"}
    beyond = "neither"
    if shown.is_signed:
        sizes = np.abs(values.compressed())
        reach = np.quantile(sizes, 1 - _CLIPPED_SHARE, method="higher") or sizes.max() or 1.0
        colours = {"cmap": "RdBu_r", "norm": CenteredNorm(halfrange=reach)}
        ends = int(values.min() < -reach) + 2 * int(values.max() > reach)
        beyond = ("neither", "min", "max", "both")[ends]
    mesh = ax.pcolormesh(x, y, values, shading="nearest", **colours)
    bar = ax.figure.colorbar(mesh, ax=ax, shrink=0.85, extend=beyond)
    if shown.scale is not None:
        shown.scale.format(bar.ax.yaxis)
    bar.set_label(shown.label, fontsize=9, parse_math=False)
    bar.ax.tick_params(labelsize=9)
    return (mesh.to_rgba(values)[..., :3] * _LUMINANCE).sum(axis=-1) < 0.5
