"""A number for each series, with its interval."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..core.numerics.arrays import Floats
from ..results.formats import figures
from ..results.schema import CHANGE
from .cells import strongest_changes, what_is_compared
from .kinds import Kind
from .rows import MOST_ROWS, new_rows, row_names, verdict_title
from .style import BLUE, INK, MUTED, VERMILION, confidence, described, name_axes
from .verdicts import strongest_first


def draw_forest(result: xr.Dataset, kind: Kind, variable: str, ax: Axes | None) -> Axes:
    """A test's strongest series come first, and other numbers go by their size."""
    title = verdict_title([result], kind, "series")
    if CHANGE in result.dims:
        result = strongest_changes(result)
    values, names = result[variable].values.ravel(), row_names(result)
    order = strongest_first([result])[1] if kind.verdict else np.argsort(values, kind="stable")
    if kind.verdict and len(order) > MOST_ROWS:
        order, title = order[:MOST_ROWS], f"{title}\nThe strongest {MOST_ROWS} are shown"
    ax, size = new_rows(ax, [names[row] for row in order])
    values, rows, label = np.resize(values, len(names))[order], np.arange(len(order)), ""
    colours, strong = np.full(len(order), INK), result["strong"].values.ravel()[order]
    is_signed = bool(kind.subject) and variable == kind.variable
    if kind.verdict:
        rises = values > 0 if is_signed else True
        colours = np.where(strong, np.where(rises, VERMILION, BLUE), MUTED)
    if variable == kind.variable and "lower" in result:
        lower, upper = (result[end].values.ravel()[order] for end in ("lower", "upper"))
        ax.hlines(rows, lower, upper, colours.tolist() if kind.verdict else BLUE, lw=size / 3.5)
        label = f", with its {confidence(result)}"
        if len(ax.get_yticks()) == len(rows):
            _write_intervals(ax, values, lower, upper)
    if is_signed:
        ax.axvline(0, color=INK, linewidth=0.8)
    if variable.startswith("pvalue"):
        ax.axvline(result["strong"].attrs["alpha"], color=INK, linewidth=0.8, linestyle="--")
    for colour in dict.fromkeys(colours.tolist()):
        own = colours == colour
        ax.plot(values[own], rows[own], "o", color=colour, markersize=size)
    label += what_is_compared(result, variable)
    if kind.verdict and not strong.all():
        label += "\n(grey: not significant)"
    name_axes(ax, title, described(result[variable]) + label)
    return ax


def _write_intervals(ax: Axes, *columns: Floats) -> None:
    """Beside each row, since one large series makes the others' intervals too short to read."""
    for row, (value, lower, upper) in enumerate(zip(*columns, strict=True)):
        if np.isfinite(value + lower + upper):
            text = "{} ({} to {})".format(figures(value, upper)[0], *figures(lower, upper))
            place = ("axes fraction", "data")
            ax.annotate(text, (1.01, row), xycoords=place, va="center", fontsize=8, color=INK)
