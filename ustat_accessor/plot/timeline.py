"""When each series changed, the strongest first."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from ..core.numerics.arrays import Array
from ..core.scan.findings import What
from ..results.schema import CHANGE
from .kinds import Kind
from .rows import MOST_ROWS, count_findings, new_rows, row_names, verdict_title
from .style import BLUE, INK, MUTED, VERMILION, TimeScale, confidence, labels_of, name_axes
from .verdicts import size_of_change, statuses, strongest_first, what_changed

# Among more series than this, or pairs, the room is kept for those that changed.
_MOST_WITH_QUIET = 15
# For a rise and for a fall.
_MARKERS = {What.LEVEL: "^v", What.SLOPE: "DD", What.SPREAD: "ss", What.DEPENDENCE: "oo"}
_TIMES = (
    "change_{}",
    "change_{}_lower",
    "change_{}_upper",
    "start_{}",
    "end_{}",
    "alarm_{}",
    "history_end_{}",
)


def draw_timeline(parts: list[xr.Dataset], kind: Kind, ax: Axes | None) -> Axes:
    title, n_found = verdict_title(parts, kind, "series", "pairs"), sum(count_findings(parts))
    part, place = strongest_first(parts)
    is_crowded = len(part) > _MOST_WITH_QUIET or len(parts) > 1
    if "visible" in parts[0]:
        n_found = sum(
            int((each["visible"] == 1).any(set(each.dims) & {CHANGE}).sum()) for each in parts
        )
    count = min(n_found if n_found and is_crowded else len(part), MOST_ROWS)
    if count < len(part):
        title += (
            "\nThe rest are not shown" if count == n_found else f"\nThe strongest {count} are shown"
        )
        part, place = part[:count], place[:count]
    names = [row_names(each) for each in parts]
    ax, size = new_rows(ax, [names[k][i] for k, i in zip(part, place, strict=True)])
    rows = [_row(parts[k], i) for k, i in zip(part, place, strict=True)]
    if rows:
        table, scale = _table(rows)
        if entries := _draw_changes(ax, table, size, parts[0]):
            layout: dict[str, Any] = {
                "loc": "upper left",
                "bbox_to_anchor": (1, 1),
                "frameon": False,
            }
            ax.legend(entries.values(), entries, fontsize=8.5, **layout)
            scale.format(ax.xaxis)
            ax.set_xlabel(scale.unit)
        else:
            ax.set_xticks([])
    name_axes(ax, title, ax.get_xlabel())
    return ax


def _row(result: xr.Dataset, place: int) -> xr.Dataset:
    one = result.isel(dict.fromkeys(statuses(result).dims, place))
    return one.assign(what=what_changed(one), size=size_of_change(one))


def _table(rows: list[xr.Dataset]) -> tuple[dict[str, Array], TimeScale]:
    """A flat entry for each change of each row, with its times as places on the axis."""
    width = rows[0].sizes.get(CHANGE, 1)

    def flat(name: str) -> Array:
        return np.concatenate([np.resize(row.get(name, np.nan), width) for row in rows])

    table = {name: flat(name) for name in ("what", "size", "strong", "visible")}
    table["row"] = np.repeat(np.arange(len(rows)), width)
    labels, positions = [], np.array([flat(name.format("index")) for name in _TIMES], float)
    for name, own in zip(_TIMES, positions, strict=True):
        for row, known in zip(rows, np.isfinite(own).reshape(-1, width), strict=True):
            if known.any():
                times = labels_of(row[name.format("time")])
                labels.append(times[np.flatnonzero(known) % len(times)])
    known = np.isfinite(positions)
    scale = TimeScale(labels[0].append(labels[1:]) if labels else pd.Index([]), positions[known])
    positions[known] = scale.x
    return table | {n.format("time"): x for n, x in zip(_TIMES, positions, strict=True)}, scale


def _draw_changes(
    ax: Axes, table: dict[str, Array], size: float, result: xr.Dataset
) -> dict[str, Any]:
    """Returns the entries of the legend."""
    x, row, what, strong = (table[name] for name in ("change_time", "row", "what", "strong"))
    entries: dict[str, Any] = {}

    def spans(label: str, chosen: Array, start: str, end: str, **look: Any) -> None:
        if (chosen := chosen & np.isfinite(table[end])).any():
            entries[label] = ax.hlines(
                row[chosen], table[start][chosen], table[end][chosen], **look
            )

    def points(label: str, chosen: Array, at: Array, marker: str, **look: Any) -> None:
        if chosen.any():
            entries[label] = ax.plot(at[chosen], row[chosen], marker, linestyle="", **look)[0]

    is_plain = "what" not in result and not (what[strong] == What.SLOPE).any()
    ways = (("rise", VERMILION, table["size"] > 0), ("fall", BLUE, ~(table["size"] > 0)))
    for each, markers in _MARKERS.items():
        name = each.name.lower() if "what" in result or each == What.SLOPE else "step"
        for (way, colour, goes), marker in zip(ways, markers, strict=True):
            look = {"color": colour, "markersize": size + 1.5 * (each == What.LEVEL)}
            label = way if is_plain else f"{name}: {way}"
            points(label, strong & goes & (what == each), x, marker, **look)
    for way, colour, goes in ways:
        chosen, look = strong & goes & (what == What.TREND), {"linewidth": size, "alpha": 0.3}
        spans(f"trend: {way}", chosen, "start_time", "end_time", color=colour, zorder=1.5, **look)
    grey = {"color": MUTED, "linewidth": size / 3, "zorder": 1.8}
    spans(confidence(result), strong, "change_time_lower", "change_time_upper", **grey)
    spans("delay", strong, "change_time", "alarm_time", **grey)
    alarm, begun = table["alarm_time"], table["history_end_time"]
    points("end of history", np.isfinite(begun), begun, ">", color=MUTED, markersize=size - 1)
    points("alarm", np.isfinite(alarm), alarm, "|", color=INK, markersize=size * 1.8, mew=1.5)
    is_weak = ~strong & np.isfinite(x) & ((table["visible"] == 1) | ("what" not in result))
    points("not significant", is_weak, x, ".", color=MUTED, markersize=size)
    if np.isfinite(ends := np.r_[table["start_time"], table["end_time"]]).any():
        ax.update_datalim([(np.nanmin(ends), 0), (np.nanmax(ends), 0)])
        ax.autoscale_view(scaley=False)
    return entries
