"""The data with what a result says of them: a few panels for each series."""

import math
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.kernels import Kernel
from ..inputs import Panel
from .headlines import not_analysed
from .kinds import Kind, prepared
from .lookup import Series, extract, extract_pair, named_kernel, position_of, read_as_before
from .replay import Replay
from .style import TimeScale, inches_of, name_axes, shortened, wrapped
from .verdicts import statuses, strongest_first
from .view import View, draw_view
from .views import TALL

# Inches that a series' title and time axis take, that its y axis takes, and a row of the legend.
_ABOVE_AND_BELOW, _BESIDE, _LEGEND_ROW = 0.85, 0.9, 0.25


def draw_series(
    data: Any,
    result: xr.Dataset,
    ax: Axes | None,
    alpha: float,
    series: Any,
    most: int,
    other: Any,
    kernel: Kernel | None,
) -> Axes | Figure:
    kind, parts = prepared(result, alpha)
    panel, parts[0] = read_as_before(data, parts[0], other)
    chosen = _choose(panel, parts, series, 1 if ax else most)
    if not chosen or not len(panel.time):
        raise ValueError("There are no series or no observations, so there is nothing to draw.")
    if ax is not None and len(chosen) > 1:
        raise ValueError("`ax` has room for one series. Ask for one, or leave `ax` out.")
    if not chosen[0].name and getattr(data, "name", None) is not None:
        chosen[0] = chosen[0]._replace(name=str(data.name))
    kernel, scale = kernel or named_kernel(result), TimeScale(panel.time)
    with np.errstate(all="ignore"):
        told = [_tell(kind, Replay(one, panel, kernel)) for one in chosen]
    if ax is None:
        return _draw_all(chosen, told, scale)
    headline, views = told[0]
    main = next((view for view in views if view.is_main), views[0])
    if main.with_cycle is not None and len(main.members) == 1:  # a legend would hide the data
        headline = f"{headline.rstrip('.')}. Pale: the data with their cycle."
    _draw_one([ax], chosen[0].name, headline, [main], scale, inches_of(ax)[0])
    return ax


def _choose(panel: Panel, parts: list[xr.Dataset], wanted: Any, most: int) -> list[Series]:
    """The series asked for, or the strongest."""
    if wanted is not None:
        places = [_named(parts, one) for one in (wanted if isinstance(wanted, list) else [wanted])]
    else:
        places = []
        for part, flat in np.transpose(strongest_first(parts))[:most]:
            status = statuses(parts[part])
            cell = map(int, np.unravel_index(flat, status.shape))
            places.append((part, dict(zip(map(str, status.dims), cell, strict=True))))
    return [
        extract_pair(panel, parts[0], parts[part], at) if part else extract(panel, parts[0], at)
        for part, at in places
    ]


def _named(parts: list[xr.Dataset], wanted: Any) -> tuple[int, dict[str, int]]:
    try:
        return 0, position_of(parts[0], wanted)
    except ValueError as error:
        for pairs in parts[1:]:
            try:
                return 1, position_of(pairs, wanted)
            except ValueError:
                break
        raise error from None


def _tell(kind: Kind, one: Replay) -> tuple[str, list[View]]:
    if reason := not_analysed(one.result):
        values, members = one.series.values, one.series.members
        return reason, [View(label="", height=TALL / 2, observed=values, members=members)]
    return kind.headline(one.result), kind.views(one)


def _draw_all(chosen: list[Series], told: list[tuple[str, list[View]]], scale: TimeScale) -> Figure:
    heights = [sum(view.height for view in views) for _, views in told]
    is_short = len(chosen) == 1 or (len(chosen) <= 3 and sum(heights) < 8)
    n_columns = 1 if is_short else 2 if len(chosen) <= 12 else 3
    width, stretch = (8.5, 1.3 if len(chosen) == 1 else 1) if is_short else (6, 0.9)
    rows = [
        stretch * max(heights[first : first + n_columns]) + _ABOVE_AND_BELOW
        for first in range(0, len(chosen), n_columns)
    ]
    figure = plt.figure(figsize=(width * n_columns, sum(rows) + _LEGEND_ROW), layout="constrained")
    grid = figure.add_gridspec(len(rows), n_columns, height_ratios=rows, hspace=0.04, wspace=0.03)
    for cell, (one, (headline, views)) in enumerate(zip(chosen, told, strict=True)):
        ratios = [view.height for view in views]
        inner = grid[cell].subgridspec(len(views), 1, height_ratios=ratios, hspace=0)
        axes = [figure.add_subplot(inner[0])]
        axes += [figure.add_subplot(inner[row], sharex=axes[0]) for row in range(1, len(views))]
        _draw_one(axes, one.name, headline, views, scale, width - _BESIDE)
    if len(entries := _entries(figure.axes)) > 1:
        n_rows = math.ceil(sum(len(label) + 8 for label in entries) / (14 * width * n_columns))
        layout = {"ncols": math.ceil(len(entries) / n_rows), "fontsize": 8.5, "frameon": False}
        figure.legend(entries.values(), entries, loc="outside lower center", **layout)
    return figure


def _draw_one(
    axes: list[Axes], name: str, headline: str, views: list[View], scale: TimeScale, inches: float
) -> None:
    title = "\n".join(filter(None, [shortened(name, int(12 * inches)), wrapped(headline, inches)]))
    for ax, view in zip(axes, views, strict=True):
        draw_view(ax, view, scale, inches)
        ax.tick_params(labelbottom=ax is axes[-1])
        label = wrapped(view.label, view.height * 0.85)
        name_axes(ax, title * (ax is axes[0]), scale.unit * (ax is axes[-1]), label)
    scale.format(axes[-1].xaxis)


def _entries(axes: list[Axes]) -> dict[str, Any]:
    """For a legend: one artist for each label."""
    entries: dict[str, Any] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if "cycle removed" in entries and "data" in entries:  # they look the same
        entries = {"data, less any cycle": entries.pop("data")} | entries
        del entries["cycle removed"]
    return entries
