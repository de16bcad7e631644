"""A result along time, with a line for each series."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes

from .rows import row_names
from .style import (
    BLUE,
    TimeScale,
    described,
    draw_band,
    labels_of,
    look_past_wide_bands,
    name_axes,
    name_lines,
    new_axes,
    shortened,
    tidy,
    window_text,
)

_MOST_NAMED_PATHS = 8


def draw_paths(result: xr.Dataset, variable: str, time: str, ax: Axes | None) -> Axes:
    ax, names = new_axes(ax, 8, 3.5), row_names(result)
    scale = TimeScale(labels_of(result[time]))
    result, is_rolling = result.transpose(..., time), "estimate" in result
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
            bands = [result[end].values.reshape(paths.shape) for end in ("lower", "upper")]
            opacity = 0.25 if len(names) == 1 else 0.12
            for lower, upper, colour in zip(*bands, colours, strict=True):
                draw_band(ax, scale.x, lower, upper, is_rolling, color=colour, alpha=opacity)
            if is_rolling:
                look_past_wide_bands(ax, paths, bands[1] - bands[0])
        if len(names) > 1:
            name_lines(
                ax,
                lines,
                list(map(shortened, names)),
                loc="upper left",
                bbox_to_anchor=(1, 1),
                fontsize=9,
            )
    if variable == "process" and result.attrs.get("kind") == "sequential":
        _look_past_the_start(ax, result)
    tidy(ax)
    ax.update_datalim([(scale.x[0], 0), (scale.x[-1], 0)], updatey=False)
    ax.autoscale_view(scaley=False)
    scale.format(ax.xaxis)
    title = described(result[variable])
    if is_rolling:
        title += f" in a {window_text(result)}"
    if "lower" in result and len(names) <= _MOST_NAMED_PATHS:
        title += f", with its {100 * result.attrs.get('level', 0.95):g}% band"
    name_axes(ax, title, scale.unit)
    return ax


def _look_past_the_start(ax: Axes, result: xr.Dataset) -> None:
    """The band of a running estimate is at first so wide that it would flatten the rest."""
    time = str(result["process"].dims[-1])
    seen = result["process"].notnull().cumsum(time)
    settled = result[["lower", "upper"]].where(seen > seen.max(time) / 4)
    low, high = settled["lower"].min().item(), settled["upper"].max().item()
    if low < high:
        ax.set_ylim(low - (high - low) / 5, high + (high - low) / 5)
