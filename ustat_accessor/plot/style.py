"""Colours, labels and time axes that the pictures share."""

import math
import re
import textwrap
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
YELLOW = "#F0E442"
INK, GREY, MUTED, PALE = "#222222", "#6E6E6E", "#9A9A9A", "#D9D9D9"

_POINTS_PER_LABEL, _LETTERS_PER_INCH, _LONGEST_NAME = 12, 14, 36
_DAYS_IN_YEAR = {"360_day": 360, "noleap": 365, "all_leap": 366}


def new_axes(ax: Axes | None, width: float, height: float) -> Axes:
    return ax or plt.subplots(figsize=(width, height), layout="constrained")[1]


def tidy(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=9)


def draw_band(
    ax: Axes, x: Floats, lower: Floats, upper: Floats, keeps_gaps: bool, **look: Any
) -> None:
    """Unless it `keeps_gaps` it bridges them, since holidays would cut it into stripes."""
    known = ~np.isnan(lower) | keeps_gaps
    ax.fill_between(x[known], lower[known], upper[known], linewidth=0, **look)


def look_past_wide_bands(ax: Axes, estimates: Floats, widths: Floats) -> None:
    """A few windows whose band is very wide would flatten the estimate."""
    if np.isfinite(widths).any():
        low, high = np.nanmin(estimates), np.nanmax(estimates)
        room = max((high - low) / 2, 1.5 * np.median(widths[np.isfinite(widths)]))
        if room > 0:
            ax.set_ylim(max(ax.get_ylim()[0], low - room), min(ax.get_ylim()[1], high + room))


def name_axes(ax: Axes, title: str = "", x: str = "", y: str = "") -> None:
    # The text may be the user's, in which a $ is a dollar.
    ax.set_title(title, loc="left", fontsize=9.5, parse_math=False)
    ax.set_xlabel(x, fontsize=9, parse_math=False)
    ax.set_ylabel(y, fontsize=9, parse_math=False)


def name_lines(ax: Axes, lines: Sequence[Artist], names: Sequence[str], **layout: Any) -> None:
    """A legend whose names are set afterwards, as matplotlib may hide those that start with _."""
    legend = ax.legend(lines, ["name"] * len(lines), frameon=False, **layout)
    for line in legend.get_lines():
        line.set(linewidth=1.5, alpha=1)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False)


def label_ticks(axis: Axis, labels: Sequence[str], **text: Any) -> None:
    """One tick per label, or as many as there is room for."""
    room = max(inches_of(axis.axes)[axis is axis.axes.yaxis] * 72 // _POINTS_PER_LABEL, 1)
    step = max(math.ceil(len(labels) / room), 1)
    shown = [shortened(label) for label in labels[::step]]
    _set_ticks(axis, range(0, len(labels), step), shown, fontsize=8, **text)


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
    return with_units(str(name), array)


def with_units(name: str, array: xr.DataArray) -> str:
    units = str(array.attrs.get("units", "1"))
    if units.startswith("1/"):
        return f"{name} per {units[2:].strip('()')}"
    return name if units in ("", "1") else f"{name} [{units}]"


def window_text(result: xr.Dataset) -> str:
    window = str(result.attrs.get("window", "")).removesuffix(" 00:00:00").removeprefix("0 days ")
    return f"window of {window}{' rows' * window.isdigit()}" if window else "window"


def labels_of(array: xr.DataArray) -> pd.Index:
    return restore(array.values.ravel(), array.attrs)


def label_text(label: Any) -> str:
    """A label without the digits that say nothing."""
    if isinstance(label, float | np.floating):
        return f"{label:.6g}"
    return as_text(label).removesuffix(" 00:00:00")


def confidence(result: xr.Dataset) -> str:
    return f"{100 * result.attrs.get('level', 0.95):g}% interval"


def wrapped(text: str, inches: float, most_lines: int = 4) -> str:
    """Broken into lines that fit this width."""
    width = max(int(inches * _LETTERS_PER_INCH), 12)
    bound = re.sub(r"\bp ([<=≤]) ", "p\xa0\\1\xa0", text)
    lines = textwrap.wrap(
        bound, width, max_lines=most_lines, break_on_hyphens=False, placeholder=" …"
    )
    return "\n".join(lines).replace("\xa0", " ")


def shortened(name: str, longest: int = _LONGEST_NAME) -> str:
    """Names often differ only at one end, so both ends stay."""
    half = longest // 2
    return name if len(name) <= longest else f"{name[: half - 1]}…{name[-half:]}"


def inches_of(ax: Axes) -> tuple[float, float]:
    box = ax.get_position().transformed(ax.figure.transFigure)
    return box.width / ax.figure.dpi, box.height / ax.figure.dpi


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
        inches = inches_of(axis.axes)[axis is axis.axes.yaxis]
        if self._is_date:
            locator = matplotlib.dates.AutoDateLocator(minticks=3, maxticks=8 if inches > 4 else 7)
            axis.set_major_locator(locator)
            axis.set_major_formatter(matplotlib.dates.ConciseDateFormatter(locator))
        elif self._text is not None:
            texts = {x: shortened(text) for x, text in sorted(self._text.items())}
            letters = max(map(len, texts.values()), default=0) + 4
            room = min(max(inches * _LETTERS_PER_INCH // letters, 1), 5)
            gap, shown = (max(texts, default=0) - min(texts, default=0) + 1) / room, list(texts)[:1]
            for x in texts:
                shown += [x] * bool(x - shown[-1] >= gap)
            _set_ticks(axis, shown, [texts[x] for x in shown])
        else:
            axis.set_major_locator(
                matplotlib.ticker.MaxNLocator(7, steps=[1, 2, 5, 10], integer=True)
            )
            axis.set_major_formatter(matplotlib.ticker.ScalarFormatter(useOffset=False))
