"""The data with their changes and regimes, over the test process."""

import itertools
import math
import warnings
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.data.status import Status
from ..core.kernels import Kernel
from ..results.schema import RESAMPLE, recorded_season
from ..verbs import process
from .lookup import Series, choose, extract, named_kernel, read_as_before
from .style import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    PALE,
    PURPLE,
    VERMILION,
    TimeScale,
    draw_band,
    label_text,
    labels_of,
    name_axes,
    name_lines,
    pvalue_text,
    significance,
    tidy,
)

_MEMBER_COLOURS = (BLUE, ORANGE, GREEN, PURPLE)
_MOST_DATES_IN_TITLE = 3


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
    result = result.drop_dims(RESAMPLE, errors="ignore").compute()
    panel, kernel = read_as_before(data, result, other), kernel or named_kernel(result)
    chosen = [extract(panel, result, at) for at in choose(result, series, 1 if ax else most)]
    if not chosen or not len(panel.time):
        raise ValueError("There are no series or no observations, so there is nothing to draw.")
    if ax is not None and len(chosen) > 1:
        raise ValueError("`ax` has room for one series. Ask for one, or leave `ax` out.")
    if not chosen[0].name and getattr(data, "name", None) is not None:
        chosen[0] = chosen[0]._replace(name=str(data.name))
    scale, units = TimeScale(panel.time), panel.units[0] or ""
    if ax is not None:
        _draw_one(ax, chosen[0], scale, units, kernel, alpha)
        return ax

    n_columns = 1 if len(chosen) <= 3 else 2 if len(chosen) <= 12 else 3
    n_rows = math.ceil(len(chosen) / n_columns)
    size = (8.5 if n_columns == 1 else 6 * n_columns, 4.2 if len(chosen) == 1 else 2.9 * n_rows)
    figure = plt.figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(n_rows, n_columns, hspace=0.06, wspace=0.04)
    for cell, one in enumerate(chosen):
        if kernel is None:
            _draw_one(figure.add_subplot(grid[cell]), one, scale, units, kernel, alpha)
            continue
        rows = grid[cell].subgridspec(2, 1, height_ratios=(5, 2), hspace=0)
        above = figure.add_subplot(rows[0])
        below = figure.add_subplot(rows[1], sharex=above)
        above.tick_params(labelbottom=False)
        _draw_one(above, one, scale, units, kernel, alpha)
        above.set_xlabel("")
        _draw_process(below, one, scale, kernel, alpha)
    return figure


def _draw_one(
    ax: Axes, one: Series, scale: TimeScale, units: str, kernel: Kernel | None, alpha: float
) -> None:
    values = np.where(np.isfinite(one.values), one.values, np.nan)
    if len(values) == 1:
        ax.plot(scale.x, values[0], color="#777777", linewidth=0.8)
    else:
        spreads = np.ma.masked_invalid(values).std(axis=1).filled(0)
        if spreads.max() > 2 * spreads.min() > 0:
            centred = values - np.nanmean(values, axis=1, keepdims=True)
            values, units = centred / spreads[:, None], "standardised"
        colours = itertools.cycle(_MEMBER_COLOURS)
        lines = [
            ax.plot(scale.x, row, color=next(colours), linewidth=0.8, alpha=0.7)[0]
            for row in values
        ]
        if len(lines) <= len(_MEMBER_COLOURS):
            name_lines(
                ax, lines, one.members, loc="lower right", ncols=len(lines), fontsize=8, borderpad=0
            )

    splits, summary = _draw_changes(ax, one.result, scale, alpha)
    edges = [0, *splits, len(scale.x)]
    for number, estimate in enumerate(_regime_estimates(one.result, len(splits))):
        start, stop = edges[number : number + 2]
        x = scale.x[[start, min(stop, len(scale.x) - 1)]]
        if kernel is not None and len(values) == 1:
            _draw_level(ax, x, values[0, start:stop], estimate, kernel)
        is_lowered = number % 2 and stop - start < len(scale.x) / 10
        ax.annotate(
            _number(estimate, _digits(one.result)), (x.mean(), 0.99 - 0.08 * is_lowered),
            xycoords=("data", "axes fraction"), ha="center", va="top", fontsize=9, color=INK,
            bbox={"facecolor": "white", "linewidth": 0, "alpha": 0.8, "pad": 1},
        )  # fmt: skip
    ax.margins(x=0.01, y=0.2)
    tidy(ax)
    scale.format(ax.xaxis)
    name_axes(ax, "\n".join(filter(None, [one.name, summary])), scale.unit, units)


def _draw_changes(
    ax: Axes, result: xr.Dataset, scale: TimeScale, alpha: float
) -> tuple[list[int], str]:
    """Returns the positions of the changes, and a sentence about them."""
    parameter = result.attrs.get("parameter", "estimate")
    if result["status"].isnull():
        return [], "left out of the result"
    if result["status"] != Status.OK:
        return [], f"not analysed: {Status(int(result['status'])).name.lower()}"
    if "estimate" in result and "lower" in result:
        lower, upper = (_number(result[end].item(), 3) for end in ("lower", "upper"))
        return (
            [],
            f"{parameter}: {100 * result.attrs.get('level', 0.95):g}% interval {lower} to {upper}",
        )
    if "change_index" not in result:
        return [], parameter
    positions = result["change_index"].values.ravel()
    splits = positions[~np.isnan(positions)].astype(int).tolist()
    if not splits:
        return [], f"no change in {parameter}"
    is_strong = bool(significance(result, alpha).any())
    for number, split in enumerate(splits):
        colour, dashes = (VERMILION, "-") if is_strong else (MUTED, "--")
        ax.axvline(scale.x[split], linewidth=1.3, color=colour, linestyle=dashes)
        if "change_index_lower" in result:
            ends = [
                int(result[f"change_index_{end}"].values.ravel()[number])
                for end in ("lower", "upper")
            ]
            ax.axvspan(*scale.x[ends], color=VERMILION, alpha=0.15, linewidth=0)
    dates = ", ".join(map(label_text, labels_of(result["change_time"])[: len(splits)]))
    if "n_changes" in result:
        when = f"at {dates}" if len(splits) <= _MOST_DATES_IN_TITLE else f"{len(splits)} times"
        return splits, f"{parameter} changes {when}"
    adjusted = "pvalue_adjusted" in result
    evidence = pvalue_text(result["pvalue_adjusted" if adjusted else "pvalue"].item(), adjusted)
    if is_strong:
        return splits, f"{parameter} changes at {dates} ({evidence})"
    return splits, f"no clear change in {parameter} ({evidence})"


def _regime_estimates(result: xr.Dataset, n_changes: int) -> list[float]:
    if n_changes and "before" in result:
        return [result["before"].values.ravel()[0], *result["after"].values.ravel()[:n_changes]]
    return [result["estimate"].item()] if "estimate" in result else []


def _digits(result: xr.Dataset) -> int:
    """Enough to tell 287.1 from 288.4, and no more for 0.35 and 0.71."""
    if "before" not in result:
        return 3
    size, step = np.abs(result["before"]).max(), np.abs(result["after"] - result["before"]).min()
    return min(2 + int(np.log10(size / step)), 7) if size > step > 0 else 2


def _number(value: float, digits: int) -> str:
    """150, not 1.5e+02."""
    whole = len(f"{abs(value):.0f}")
    return f"{value:.{max(digits, whole) if whole < 7 else digits}g}"


def _draw_level(ax: Axes, x: Any, values: Any, estimate: float, kernel: Kernel) -> None:
    """A location as a line; a spread, in the data's units, as a band about the regime's mean."""
    if kernel.bounds[0] == 0 and kernel.units_power:
        centre, reach = np.nanmean(values), estimate ** (1 / kernel.units_power)
        # In front, since a long series would hide it.
        band = (centre - reach, centre + reach)
        ax.fill_between(x, *band, color=BLUE, alpha=0.3, linewidth=0, zorder=2.1)
    elif kernel.units_power == 1:
        ax.plot(x, [estimate, estimate], color=BLUE, linewidth=2)


def _draw_process(ax: Axes, one: Series, scale: TimeScale, kernel: Kernel, alpha: float) -> None:
    """The band is the result's own bootstrap if it had one, and otherwise the default one."""
    attrs = one.result.attrs
    options = {name: attrs[name] for name in ("bandwidth", "weights") if name in attrs}
    if attrs.get("method") == "hat":
        options["method"] = "hat"
    with warnings.catch_warnings():  # the verb has given them
        warnings.simplefilter("ignore", UserWarning)
        found = process(
            pd.DataFrame(one.values.T, one.time.rename(None)), kernel, level=1 - alpha,
            n_resamples=max(int(attrs.get("n_resamples", 999)), math.ceil(1 / alpha)),
            rng=int(attrs.get("seed", 0)), season=recorded_season(one.result), progress=False,
            **options,
        )  # fmt: skip
    path, lower, upper = (found[name].values.ravel() for name in ("process", "lower", "upper"))
    draw_band(ax, scale.x, lower, upper, color=PALE)
    ax.plot(scale.x, path, color=INK, linewidth=1)
    ax.margins(x=0.01, y=0.1)
    tidy(ax)
    name_axes(ax, x=scale.unit, y=f"process,\n{100 - 100 * alpha:g}% band")
