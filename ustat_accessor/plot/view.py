"""What one panel of a series' picture holds, and how that is drawn."""

import itertools
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ..core.numerics.arrays import Floats
from ..results.formats import figures
from .style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    MUTED,
    ORANGE,
    PALE,
    PURPLE,
    VERMILION,
    TimeScale,
    draw_band,
    look_past_wide_bands,
    name_lines,
    shortened,
    tidy,
)

_MEMBER_COLOURS = (BLUE, ORANGE, GREEN, PURPLE)
_INCHES_PER_DIGIT = 0.085
_BEHIND_TEXT = {"facecolor": "white", "linewidth": 0, "alpha": 0.85, "pad": 1}
CHANGE_LOOK = {"color": VERMILION, "linewidth": 1.2}
WEAK_LOOK = {"color": MUTED, "linewidth": 1.0, "linestyle": "--"}
ALARM_LOOK = {"color": INK, "linewidth": 1.4, "linestyle": ":"}


class Mark(NamedTuple):
    """An upright line, and perhaps a span. Both are at positions on the time axis."""

    label: str
    look: dict[str, Any]
    position: int | None
    span: tuple[int, int] | None = None
    span_label: str = ""


class Band(NamedTuple):
    label: str
    lower: Floats
    upper: Floats
    is_rolling: bool = False


@dataclass(frozen=True, kw_only=True)
class View:
    """Arrays lie along the time axis."""

    label: str  # of the y axis
    height: float  # in inches
    observed: Floats | None = None  # (variable, time), without any cycle that was removed
    members: list[str] = field(default_factory=list)
    with_cycle: Floats | None = None
    curve: Floats | None = None  # a moving estimate or a process
    curve_label: str = ""
    bridges_gaps: bool = True
    fitted: Floats | None = None
    fitted_label: str = "fitted"
    breaks: tuple[int, ...] = ()  # where a regime of `fitted` begins
    # The value of each level regime is written even if `fitted` is in other units than the axis.
    draws_fit: bool = True
    band: Band | None = None
    marks: tuple[Mark, ...] = ()
    is_main: bool = False  # the one to draw if there is room for no more


def draw_view(ax: Axes, view: View, scale: TimeScale, inches: float) -> None:
    """Artists are labelled for a legend. `inches` is the width of the axes."""
    x = scale.x
    if view.observed is not None:
        _draw_observed(ax, view, x)
    if view.curve is not None:
        known = ~np.isnan(view.curve) | (not view.bridges_gaps)
        ax.plot(x[known], view.curve[known], color=INK, linewidth=0.9, label=view.curve_label)
    if view.band is not None:
        look = {"color": BLUE, "alpha": 0.22, "zorder": 2.2, "label": view.band.label}
        draw_band(ax, x, view.band.lower, view.band.upper, view.band.is_rolling, **look)
    _draw_marks(ax, view.marks, x)
    ax.margins(y=0.08)
    if x[0] < x[-1]:
        ax.set_xlim(x[0] - (x[-1] - x[0]) / 100, x[-1] + (x[-1] - x[0]) / 100)
    if view.fitted is not None and not np.isnan(view.fitted).all():
        if view.draws_fit:
            broken = (np.insert(each, view.breaks, np.nan) for each in (x, view.fitted))
            ax.plot(*broken, color=BLUE, linewidth=2, zorder=2.5, label=view.fitted_label)
        if view.band is not None and view.band.is_rolling and view.observed is None:
            look_past_wide_bands(ax, view.fitted, view.band.upper - view.band.lower)
        _write_levels(ax, view, x, inches)
    if ax.get_legend() is not None:
        _make_room_above(ax, 0.15 / view.height)
    tidy(ax)
    if ax.get_yscale() == "linear":
        ax.ticklabel_format(axis="y", useOffset=False, scilimits=(-5, 8))
        ax.locator_params(axis="y", nbins=max(round(2.2 * view.height), 3))


def _draw_marks(ax: Axes, marks: tuple[Mark, ...], x: Floats) -> None:
    """Only the first of each kind is labelled."""
    unused = {label: label for mark in marks for label in (mark.label, mark.span_label)}
    for mark in marks:
        if mark.position is not None:
            ax.axvline(x[mark.position], zorder=2.4, label=unused.pop(mark.label, ""), **mark.look)
        if mark.span is not None:
            look = {"color": mark.look["color"], "alpha": 0.14, "linewidth": 0}
            ax.axvspan(*x[list(mark.span)], label=unused.pop(mark.span_label, ""), **look)


def _draw_observed(ax: Axes, view: View, x: Floats) -> None:
    assert view.observed is not None
    width = 0.8 if len(x) < 1000 else 0.5
    if len(view.observed) > 1:
        lines = [
            _trace(ax, x, row, color=colour, linewidth=width, alpha=0.7)
            for row, colour in zip(view.observed, itertools.cycle(_MEMBER_COLOURS))
        ]
        if len(lines) <= len(_MEMBER_COLOURS):
            place = {"loc": "upper right", "borderaxespad": 0}
            names = [shortened(name, 56 // len(lines)) for name in view.members]
            name_lines(ax, lines, names, ncols=len(lines), fontsize=8, borderpad=0, **place)
    elif view.with_cycle is None:
        _trace(ax, x, view.observed[0], color=GREY, linewidth=width, label="data")
    else:
        _trace(ax, x, view.with_cycle[0], color=PALE, linewidth=width, label="data with its cycle")
        _trace(ax, x, view.observed[0], color=GREY, linewidth=width, label="cycle removed")


def _trace(ax: Axes, x: Floats, values: Floats, **look: Any) -> Any:
    """A value with no neighbour would be invisible in a line, so it gets a dot."""
    seen = np.pad(np.isfinite(values), 1)
    if (is_lone := seen[1:-1] & ~seen[:-2] & ~seen[2:]).any():
        look |= {"marker": ".", "markersize": 2.5, "markevery": is_lone.tolist()}
    return ax.plot(x, np.where(seen[1:-1], values, np.nan), **look)[0]


def _write_levels(ax: Axes, view: View, x: Floats, inches: float) -> None:
    """On each level regime that is wide enough for its number."""
    assert view.fitted is not None
    regimes = []
    for places in np.split(np.arange(len(x)), view.breaks):
        known = places[~np.isnan(view.fitted[places])]
        if len(known) and np.ptp(view.fitted[known]) == 0:
            regimes.append((x[known[0]], x[known[-1]], float(view.fitted[known[0]])))
    for own, (start, end, level) in enumerate(regimes):
        neighbour = regimes[own - 1 if own else 1 % len(regimes)][2]
        text = figures(level, neighbour)[0]
        if (end - start) * inches >= (len(text) + 1) * _INCHES_PER_DIGIT * (x[-1] - x[0]):
            height, system = (level, "data") if view.draws_fit else (0.88, "axes fraction")
            ax.annotate(
                text, ((start + end) / 2, height), (0, 4), ("data", system), "offset points",
                ha="center", va="bottom", fontsize=8.5, color=BLUE, bbox=_BEHIND_TEXT,
            )  # fmt: skip
    if ax.texts:
        _make_room_above(ax, 0.12 / view.height)


def _make_room_above(ax: Axes, share: float) -> None:
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + (high - low) * share)
