"""Pictures of events: an overview of the table's history, and each event with its members."""

import itertools
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import CenteredNorm, ListedColormap
from matplotlib.figure import Figure

from ..core.data.block import Block
from ..core.data.checksum import checksum
from ..core.events.history import bin_means
from ..core.kernels import KERNELS
from ..core.numerics.arrays import Floats, Ints
from ..core.preprocess.scale import remove_scaled_cycles
from ..core.preprocess.season import read_season
from ..core.scan.findings import What
from ..inputs import Panel, recorded_selection
from ..results.event_members import Keys
from ..results.event_sentences import EventText, each_event
from ..results.events import EVENT, PERIOD, with_event_dimension
from ..results.origin import for_each_series, read_again, refuse
from ..results.schema import recorded_season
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
    inches_of,
    labels_of,
    name_axes,
    name_lines,
    new_axes,
    shortened,
    tidy,
    wrapped,
)

_MOST_ROWS, _MOST_NAMED_ROWS, _MOST_LINES, _MOST_POINTS = 1000, 60, 60, 400
_WIDTH = 10.0


def draw_history(result: xr.Dataset, ax: Axes | None, most: int) -> Axes:
    """Each series is a row of colours, and the leading events are blocks on their members' rows."""
    result = with_event_dimension(result).compute()
    keys, events = Keys(result), list(itertools.islice(each_event(result), most))
    if "history" not in result or not keys.tested.any():
        raise ValueError("The result has no series with a history, so there is nothing to draw.")
    history = result["history"].transpose(*keys.dims, PERIOD).values.reshape(len(keys.tested), -1)
    rows = _rows(history, keys, events)
    is_named = len(rows) <= _MOST_NAMED_ROWS
    height = np.clip(0.135 * len(rows), 1, 8) if is_named else 4.5
    ax = new_axes(ax, _WIDTH, height + 1.1 + 0.2 * len(events))

    starts = result["period_index"].values
    scale = TimeScale(labels_of(result["period_time"]), starts)
    places, x = (np.r_[each, 2 * each[-1] - each[-2]] for each in (starts, scale.x))
    colours: dict[str, Any] = {"cmap": "RdBu_r", "norm": CenteredNorm(halfrange=3.5)}
    mesh = ax.pcolormesh(x, np.arange(len(rows) + 1), history[rows], rasterized=True, **colours)
    bar = ax.figure.colorbar(mesh, ax=ax, aspect=30, pad=0.01, ticks=[-2, 0, 2])
    bar.set_label("s.d. from the series' mean", fontsize=8)
    bar.ax.tick_params(labelsize=8)
    ax.set(facecolor=PALE, ylim=(len(rows), 0), xlim=(x[0], x[-1]))
    scale.format(ax.xaxis)
    ax.tick_params(labelsize=9)
    names = [shortened(keys.name(row), 44) for row in rows] if is_named else []
    ax.set_yticks(np.arange(len(names)) + 0.5, names, fontsize=7.5, parse_math=False)

    for number, event in enumerate(events, 1):
        first, last = (
            x[[0, -1]] if event.what == What.TREND else np.interp(_extent(event), places, x)
        )
        _draw_blocks(ax, np.isin(rows, event.members), first, last, event, number)
    count, noun = int(keys.tested.sum()), "cells" if keys.grid else "series"
    side = "" if is_named else f"{len(rows):,} of " * (len(rows) < count) + f"{count:,} {noun}"
    found = result.sizes[EVENT]
    title = f"The leading {len(events)} of {found} events" if found > len(events) else "Events"
    title = f"{title}. Solid outline: significant" if events else "No events"
    name_axes(ax, ". ".join(filter(None, [keys.quantity, title])), scale.unit, side)
    lines = [f"{n}. {event.headline()}" for n, event in enumerate(events, 1)]
    ax.annotate(
        "\n".join(wrapped(line, 1.1 * inches_of(ax)[0]) for line in lines),
        (0, 0), (0, -36 if scale.unit else -26), "axes fraction", "offset points",
        va="top", fontsize=8.5, linespacing=1.5, parse_math=False,
    )  # fmt: skip
    return ax


def _rows(history: Floats, keys: Keys, events: list[EventText]) -> Ints:
    """Sorted by membership in Gray code, which splits an event into the fewest blocks."""
    series = np.flatnonzero(keys.tested)
    member = np.array([np.isin(series, event.members) for event in events], bool)
    member = member.reshape(len(events), len(series))
    rise = np.nan_to_num(history[series]) @ np.linspace(-1, 1, history.shape[1])
    order = np.lexsort([rise, *(~np.logical_xor.accumulate(member))[::-1]])
    if len(series) <= _MOST_ROWS:
        return series[order]
    # Every event keeps a row, and members get at least half of them.
    kept = np.zeros(len(series), bool)
    for chosen in (*member, np.ones(len(series), bool)):
        share = 2 * len(events) if len(events) and not chosen.all() else 2
        kept[_evenly(order[chosen[order]], _MOST_ROWS // share)] = True
    return series[order[kept[order]]]


def _evenly(items: Ints, most: int) -> Ints:
    return items[np.linspace(0, len(items) - 1, min(len(items), most)).round().astype(int)]


def _extent(event: EventText) -> tuple[float, float]:
    """The rows over which it happened; both NaN for a trend."""
    one = event.one
    last = one["end_index"] if event.is_episode else one["onset_end_index"]
    return float(one["onset_start_index"]), float(last)


def _draw_blocks(
    ax: Axes, chosen: Any, first: float, last: float, event: EventText, number: int
) -> None:
    runs = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
    if not len(runs):
        return
    left, right = ax.get_xlim()
    margin = (right - left) / 250
    first, last = max(first - margin, left), min(last + margin, right)
    boxes = [[(first, a), (last, a), (last, b), (first, b)] for a, b in runs]
    line = "-" if event.one["significant"] else (0, (2, 1))
    ax.add_collection(PolyCollection(boxes, fc="none", ec=INK, linewidths=1.1, linestyles=[line]))
    place, offset = (first, runs[np.diff(runs).argmax()].mean()), -9 if first > left else 12
    ax.annotate(
        str(number), place, (offset, 0), "data", "offset points",
        ha="center", va="center", fontsize=8.5, weight="bold", color="white",
        bbox={"boxstyle": "circle,pad=0.2", "fc": _colour(event), "ec": "white"},
    )  # fmt: skip


def _colour(event: EventText) -> str:
    return VERMILION if event.direction > 0 else BLUE


def draw_members(data: Any, result: xr.Dataset, ax: Axes | None, most: int) -> Axes | Figure:
    """A panel for each leading event, and on a grid a map beside it."""
    result = with_event_dimension(result).compute()
    panel = read_again(data, result, recorded_selection(result.attrs, data))
    numbered = result["status"].copy(
        data=np.arange(result["status"].size).reshape(result["status"].shape)
    )
    cells = for_each_series(
        xr.Dataset({"change_index": numbered}), panel, getattr(data, "name", None)
    )
    numbers = cells["change_index"].values.ravel()
    events = list(itertools.islice(each_event(result), 1 if ax else most))
    if not events:
        overview = draw_history(result, ax, most)
        return overview if ax else overview.figure  # type: ignore[return-value]
    if ax is not None:
        _draw_event(ax, events[0], panel, numbers, inches_of(ax)[0])
        return ax
    ratios = [3, 2] if events[0].keys.grid else [1]
    figure = plt.figure(figsize=(_WIDTH, 2.8 * len(events)), layout="constrained")
    for part, event in zip(figure.subfigures(len(events), squeeze=False).flat, events, strict=True):
        axes = part.subplots(1, len(ratios), width_ratios=ratios, squeeze=False)[0]
        _draw_event(axes[0], event, panel, numbers, 0)
        part.suptitle(
            wrapped(event.sentence(), _WIDTH - 0.8),
            x=0.01,
            ha="left",
            fontsize=9.5,
            parse_math=False,
        )
        if event.keys.grid:
            _draw_map(axes[1], event)
    return figure


def _adjusted_values(panel: Panel, cells: Ints, event: EventText, series: Ints) -> Floats:
    """Only these series are read, and they must be those that the events came from."""
    source, places = panel.sources[0][None], np.unravel_index(cells, (1, *panel.shape))
    picker = source.vindex if hasattr(source, "vindex") else source
    values = np.asarray(picker[places], float)[:, 0]
    block = Block.of(values)
    block = Block(block.columns, block.members, block.offsets, panel.times)
    recorded = event.keys.flat(event.one["checksum"])[series]
    error = np.abs(checksum(KERNELS["mean"].fit(block).sample) - recorded)
    if not (error <= 1e-6 * np.fmax.reduce(np.abs(values), axis=1)).all():
        refuse("the members of its events have other values")
    return remove_scaled_cycles(block, read_season(recorded_season(event.one)))[0].columns


def _draw_event(ax: Axes, event: EventText, panel: Panel, numbers: Ints, inches: float) -> None:
    """`numbers` has the result's number for each of the panel's series."""
    cell_of = np.full(len(event.keys.tested), -1)
    cell_of[numbers] = np.arange(len(numbers))
    places = event.ranking[cell_of[event.members[event.ranking]] >= 0]
    places = np.r_[places[:3], _evenly(places[3:], _MOST_LINES - 3)]
    if inches:
        name_axes(ax, wrapped(event.sentence(), inches))
    if not len(places):
        return
    series = event.members[places]
    values = _adjusted_values(panel, cell_of[series], event, series)
    values, label = _comparable(values, event, places)

    first, last = _extent(event)
    n = len(panel.time)
    reach = max(4 * (last - first), 30) if event.is_episode else max(2 * (last - first), n / 5)
    start, stop = np.nan_to_num([first - reach, last + reach + 1], nan=-1).astype(int)
    start, stop = max(start, 0), n if np.isnan(first) else min(stop, n)
    width = 1 if event.what >= What.SPREAD else -(-(stop - start) // _MOST_POINTS)
    scale = TimeScale(panel.time)
    values, x = (bin_means(each[:, start:stop], width) for each in (values, scale.x[None]))

    lines = ax.plot(x[0], values.T, color=MUTED, linewidth=0.6, alpha=0.5)
    _look_past_wild_lines(ax, values)
    named = lines[: 1 if event.keys.grid else 3]
    names = [shortened(event.keys.name(each), 38) for each in series[: len(named)]]
    for line, colour in zip(named, (ORANGE, GREEN, PURPLE), strict=False):
        line.set(color=colour if len(lines) > 1 else INK, linewidth=1, alpha=0.9, zorder=3)
    if len(lines) > 3 and event.what < What.SPREAD:
        median = np.ma.median(np.ma.masked_invalid(values), axis=0)
        named, names = [*named, *ax.plot(x[0], median, color=INK, zorder=4)], [*names, "median"]
    under = {"loc": "upper left", "bbox_to_anchor": (0, -0.1 - 0.1 * bool(scale.unit))}
    name_lines(ax, named, names, fontsize=7.5, ncols=4, borderaxespad=0.3, **under)
    if not np.isnan(first):
        edges = scale.x[[int(first), int(last)]]
        ax.axvspan(*edges, color=_colour(event), alpha=0.15, linewidth=1.5, zorder=0)
    ax.set_xlabel(scale.unit, fontsize=9)
    ax.set_ylabel(label, fontsize=9, parse_math=False)
    ax.margins(x=0)
    scale.format(ax.xaxis)
    tidy(ax)


def _look_past_wild_lines(ax: Axes, values: Floats) -> None:
    """A member that started from next to nothing would flatten the others. The first is named."""
    low, high = (each.reduce(values, axis=1) for each in (np.fmin, np.fmax))
    is_tame = high - low <= 4 * np.median(np.nan_to_num(high - low))
    is_tame[0] = True
    low, high = np.fmin.reduce(low[is_tame]), np.fmax.reduce(high[is_tame])
    if high > low:
        ax.set_ylim(low - (high - low) / 20, high + (high - low) / 20)


def _comparable(values: Floats, event: EventText, places: Ints) -> tuple[Floats, str]:
    """The members on one scale, and its name."""
    adjusted = "seasonally adjusted" if recorded_season(event.one) else ""
    if len(values) == 1:
        return values, adjusted
    before = event.before[places, None]
    if event.what >= What.SPREAD:
        steps = np.diff(values, prepend=np.nan)
        return steps / np.nanstd(steps, axis=1, keepdims=True), "step, in s.d."
    if event.has_ratios and (before > 0).all():
        return 100 * (values / before - 1), "% from level before"
    return values - before, "change from level before"


def _draw_map(ax: Axes, event: EventText) -> None:
    keys = event.keys
    assert keys.grid is not None
    shape = [size for size in event.one["status"].shape if size > 1]
    north, east = (keys.columns[name].to_numpy(float).reshape(shape) for name in keys.grid)
    sizes = np.full(north.size, np.nan)
    sizes[event.members] = event.sizes * (100 if event.has_ratios else 1)
    quiet = np.where(keys.tested, 0, np.nan).reshape(shape)
    ax.pcolormesh(east, north, quiet, cmap=ListedColormap([PALE]), shading="nearest")
    colours: dict[str, Any] = {"cmap": "RdBu_r", "norm": CenteredNorm(), "shading": "nearest"}
    mesh = ax.pcolormesh(east, north, sizes.reshape(shape), **colours)
    bar = ax.figure.colorbar(mesh, ax=ax)
    bar.set_label(
        "change" + " of slope" * (event.what == What.SLOPE) + " [%]" * event.has_ratios, fontsize=8
    )
    for each in (ax, bar.ax):
        each.tick_params(labelsize=8)
    name_axes(ax, "", keys.grid[1], keys.grid[0])
