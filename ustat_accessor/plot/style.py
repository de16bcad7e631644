"""Colours, labels and time axes that the pictures share."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib.dates
import matplotlib.pyplot as plt
import matplotlib.ticker
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from ..core.numerics.arrays import Floats
from ..labels import as_text, plain_index, restore

# From Okabe and Ito's palette, which holds up under every common form of colour blindness.
BLUE, ORANGE, VERMILION, GREEN, PURPLE = "#0072B2", "#E69F00", "#D55E00", "#009E73", "#CC79A7"
INK, MUTED, PALE = "#222222", "#9A9A9A", "#E3E3E3"

_POINTS_PER_LABEL = 12
_DAYS_IN_YEAR = {"360_day": 360, "noleap": 365, "all_leap": 366}


def new_axes(ax: Axes | None, width: float, height: float) -> Axes:
    return ax or plt.subplots(figsize=(width, height), layout="constrained")[1]


def tidy(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=9)


def draw_band(ax: Axes, x: Floats, lower: Floats, upper: Floats, **look: Any) -> None:
    """Bridges missing values, since holidays would cut it into stripes."""
    known = ~np.isnan(lower)
    ax.fill_between(x[known], lower[known], upper[known], linewidth=0, **look)


def name_axes(ax: Axes, title: str = "", x: str = "", y: str = "") -> None:
    # The text may be the user's, in which a $ is a dollar.
    ax.set_title(title, loc="left", fontsize=10, parse_math=False)
    ax.set_xlabel(x, fontsize=9, parse_math=False)
    ax.set_ylabel(y, fontsize=9, parse_math=False)


def name_lines(ax: Axes, lines: Sequence[Artist], names: Sequence[str], **layout: Any) -> None:
    """A legend whose names are set afterwards, as matplotlib may hide those that start with _."""
    legend = ax.legend(lines, ["name"] * len(lines), frameon=False, **layout)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False)


def label_ticks(axis: Axis, labels: Sequence[str], **text: Any) -> None:
    """One tick per label, or as many as there is room for."""
    box = axis.axes.get_position().transformed(axis.axes.figure.transFigure)
    pixels = box.height if axis is axis.axes.yaxis else box.width
    room = max(pixels * 72 / axis.axes.figure.dpi // _POINTS_PER_LABEL, 1)
    step = max(math.ceil(len(labels) / room), 1)
    _set_ticks(axis, range(0, len(labels), step), labels[::step], fontsize=8, **text)


def _set_ticks(axis: Axis, places: Sequence[float], labels: Sequence[str], **text: Any) -> None:
    """A $ is a dollar, also on the axes that share these ticks and make labels of their own."""
    is_x = axis is axis.axes.xaxis
    shared = axis.axes.get_shared_x_axes() if is_x else axis.axes.get_shared_y_axes()
    axis.set_ticks(places, labels, **text)
    for ax in shared.get_siblings(axis.axes):
        for tick in (ax.xaxis if is_x else ax.yaxis).get_major_ticks(len(labels)):
            tick.label1.set_parse_math(False)
            tick.label2.set_parse_math(False)


def described(array: xr.DataArray) -> str:
    """A variable's name and units."""
    name = array.attrs.get("long_name") or array.attrs.get("standard_name") or array.name
    return f"{name} [{array.attrs['units']}]" if array.attrs.get("units") else str(name)


def labels_of(array: xr.DataArray) -> pd.Index:
    return restore(array.values.ravel(), array.attrs)


def label_text(label: Any) -> str:
    """A label without the digits that say nothing."""
    if isinstance(label, float | np.floating):
        return f"{label:.6g}"
    return as_text(label).removesuffix(" 00:00:00")


def pvalue_text(pvalue: float, adjusted: bool = False) -> str:
    value = "< 1e-10" if pvalue < 1e-10 else f"= {pvalue:.2g}"
    return f"{'adjusted ' if adjusted else ''}p {value}"


def panel_verdict(result: xr.Dataset) -> str:
    when = label_text(labels_of(result["change_time"])[0])
    return f"Panel {pvalue_text(result['pvalue'].item())}; likeliest common change at {when}"


def significance(result: xr.Dataset, alpha: float) -> xr.DataArray:
    """Which of the result's changes to show at full strength."""
    if "n_changes" in result:
        return result["change_index"].notnull()
    return result["pvalue_adjusted" if "pvalue_adjusted" in result else "pvalue"] <= alpha


class TimeScale:
    """Time labels of any kind as numbers on an axis. Text labels go by their `positions`."""

    def __init__(self, labels: pd.Index, positions: Floats | None = None) -> None:
        present = np.asarray(labels.notna())
        index = plain_index(labels[present])
        positions = np.arange(len(labels), dtype=float) if positions is None else positions
        self.unit, self._is_date = "", False
        self._text: dict[float, str] | None = None
        self.x = np.full(len(labels), np.nan)
        self.x[present] = self._numbers(index, positions[present])

    def _numbers(self, index: pd.Index, positions: Floats) -> Any:
        if isinstance(index, xr.CFTimeIndex):
            self.unit = "year"
            day = index.dayofyear - 1 + index.hour / 24 + index.minute / 1440
            return index.year + day / _DAYS_IN_YEAR.get(index.calendar, 365.25)
        if isinstance(index, pd.TimedeltaIndex):
            seconds = index.total_seconds().to_numpy()
            steps = {"days": 86400, "hours": 3600, "minutes": 60}
            longest = np.abs(seconds).max(initial=0)
            self.unit = next((unit for unit, s in steps.items() if longest > 3 * s), "seconds")
            return seconds / steps.get(self.unit, 1)
        if isinstance(index, pd.PeriodIndex):
            index = pd.DatetimeIndex(index.asfreq("s", how="start").asi8.astype("datetime64[s]"))
        if isinstance(index, pd.DatetimeIndex) or index.inferred_type == "date":
            self._is_date = True
            dates = index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else list(index)
            return matplotlib.dates.date2num(dates)
        if index.dtype.kind in "iuf":
            return index.to_numpy(dtype=float)
        self._text = dict(zip(positions, map(label_text, index), strict=True))
        return positions

    def format(self, axis: Axis) -> None:
        locator: Any
        if self._is_date:
            locator = matplotlib.dates.AutoDateLocator(minticks=3, maxticks=8)
            axis.set_major_locator(locator)
            axis.set_major_formatter(matplotlib.dates.ConciseDateFormatter(locator))
        elif self._text is not None:
            shown = sorted(self._text)[:: max(math.ceil(len(self._text) / 5), 1)]
            _set_ticks(axis, shown, [self._text[x] for x in shown])
        else:
            axis.set_major_locator(
                matplotlib.ticker.MaxNLocator(7, steps=[1, 2, 5, 10], integer=True)
            )
            axis.set_major_formatter(matplotlib.ticker.ScalarFormatter(useOffset=False))
