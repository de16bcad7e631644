"""Pictures with a row or a line per series: forest plots, timelines and paths."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes

from .style import (
    BLUE,
    INK,
    MUTED,
    PALE,
    VERMILION,
    TimeScale,
    described,
    draw_band,
    label_text,
    label_ticks,
    labels_of,
    name_axes,
    name_lines,
    new_axes,
    panel_verdict,
    significance,
    tidy,
)

_MOST_NAMED_PATHS, _MOST_NAMED_ROWS = 8, 40


def _row_names(result: xr.Dataset) -> list[str]:
    if result["status"].ndim:
        return [label_text(label) for label in labels_of(result[result["status"].dims[0]])]
    text = [c for c in result.coords.values() if c.ndim == 0 and c.dtype.kind in "OUT"]
    return [str(text[0].item()) if text else ""]


def _rows(ax: Axes | None, names: list[str]) -> tuple[Axes, float]:
    """Axes with the named rows from the top down, and a marker size that fits them."""
    ax = new_axes(ax, 7.5, min(1.6 + 0.24 * len(names), 9))
    tidy(ax)
    ax.set_ylim(len(names) - 0.5 + len(names) / 100, -0.5 - len(names) / 100)
    label_ticks(ax.yaxis, names)
    ax.grid(color=PALE, linewidth=0.6)
    ax.set_axisbelow(True)
    return ax, float(np.clip(450 / len(names), 2, 6))


def draw_forest(result: xr.Dataset, variable: str, ax: Axes | None, alpha: float) -> Axes:
    values, names = result[variable].values.ravel(), _row_names(result)
    order = np.argsort(values, kind="stable")
    ax, size = _rows(ax, [names[row] for row in order])
    rows, title = np.arange(len(order)), ""
    if variable == "estimate" and "lower" in result:
        lower, upper = (result[end].values.ravel()[order] for end in ("lower", "upper"))
        ax.hlines(rows, lower, upper, color=BLUE, linewidth=size / 3.5)
        title = f"Estimates with {100 * result.attrs.get('level', 0.95):g}% confidence intervals"
    if variable.startswith("pvalue"):
        ax.axvline(alpha, color=VERMILION, linewidth=1, linestyle="--")
    if result.attrs.get("verb") == "panel_test":
        title = panel_verdict(result)
    ax.plot(values[order], rows, "o", color=INK, markersize=size)
    name_axes(ax, title, described(result[variable]))
    return ax


def draw_timeline(result: xr.Dataset, ax: Axes | None, alpha: float) -> Axes:
    names = _row_names(result)
    ends = [end for end in ("", "_lower", "_upper") if f"change_time{end}" in result]
    first, *rest = (labels_of(result[f"change_time{end}"]) for end in ends)
    positions = np.concatenate([result[f"change_index{end}"].values.ravel() for end in ends])
    scale = TimeScale(pd.Index(first.append(rest)), positions)
    x, *interval = scale.x.reshape(len(ends), len(names), -1)
    strong = significance(result, alpha).values.reshape(x.shape)
    rising = (result["after"] > result["before"]).values.reshape(x.shape)
    changed = strong.any(axis=1)
    count = f"{changed.sum():,} of {int((result['status'] == 0).sum()):,} series"

    order = np.lexsort((x[:, 0], ~changed))
    if len(order) > _MOST_NAMED_ROWS and changed.any():  # keep the room for those that changed
        order = order[: changed.sum()]
        count += " (the rest are not shown)" * (not changed.all())
    ax, size = _rows(ax, [names[row] for row in order])
    x, strong, rising, *interval = (array[order] for array in (x, strong, rising, *interval))
    rows = np.indices(x.shape)[0]
    if interval:
        ax.hlines(rows[strong], *(end[strong] for end in interval), color=MUTED, linewidth=size / 3)
    kinds = [
        ("rise", strong & rising, "^", VERMILION),
        ("fall", strong & ~rising, "v", BLUE),
        ("not significant", ~strong & ~np.isnan(x), ".", MUTED),
    ]
    for label, chosen, marker, colour in kinds:
        if chosen.any():
            ax.plot(
                x[chosen], rows[chosen], marker, color=colour, markersize=size + 1.5, label=label
            )
    if ax.lines:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
        scale.format(ax.xaxis)
    name_axes(ax, f"Changes in {result.attrs.get('parameter', 'parameter')}: {count}", scale.unit)
    return ax


def draw_paths(result: xr.Dataset, variable: str, time: str, ax: Axes | None) -> Axes:
    ax, names = new_axes(ax, 8, 3.5), _row_names(result)
    scale = TimeScale(labels_of(result[time]))
    paths = result[variable].values.reshape(len(names), -1)
    if len(names) > _MOST_NAMED_PATHS:
        ax.plot(scale.x, paths.T, color=BLUE, linewidth=0.5, alpha=0.3)
    else:
        # Sampled from a map that is ordered by lightness, so hue is not needed to tell them apart.
        colours = (
            [BLUE] if len(names) == 1 else colormaps["viridis"](np.linspace(0, 0.75, len(names)))
        )
        lines = [
            ax.plot(scale.x, path, color=c, linewidth=1.2)[0]
            for path, c in zip(paths, colours, strict=True)
        ]
        if "lower" in result:
            bands = (result[end].values.reshape(paths.shape) for end in ("lower", "upper"))
            for lower, upper, colour in zip(*bands, colours, strict=True):
                draw_band(ax, scale.x, lower, upper, color=colour, alpha=0.12)
        if len(names) > 1:
            name_lines(ax, lines, names, loc="upper left", bbox_to_anchor=(1, 1), fontsize=9)
    if variable == "process" and result.attrs.get("kind") == "sequential":
        _look_past_the_start(ax, result)
    tidy(ax)
    scale.format(ax.xaxis)
    name_axes(ax, described(result[variable]), scale.unit)
    return ax


def _look_past_the_start(ax: Axes, result: xr.Dataset) -> None:
    """The band of a running estimate is at first so wide that it would flatten the rest."""
    time = str(result["process"].dims[-1])
    seen = result["process"].notnull().cumsum(time)
    settled = result[["lower", "upper"]].where(seen > seen.max(time) / 4)
    low, high = settled["lower"].min().item(), settled["upper"].max().item()
    if low < high:
        ax.set_ylim(low - (high - low) / 5, high + (high - low) / 5)
