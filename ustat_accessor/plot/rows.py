"""What the pictures with a row for each series share, and the titles that count findings."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..results.schema import CHANGE, series_name
from .headlines import panel_verdict
from .kinds import Kind
from .style import PALE, label_text, label_ticks, labels_of, new_axes, tidy
from .verdicts import statuses

MOST_ROWS = 40


def row_names(result: xr.Dataset) -> list[str]:
    if dims := statuses(result).dims:
        return [label_text(label) for label in labels_of(result[dims[0]])]
    text = [c for c in result.coords.values() if c.ndim == 0 and c.dtype.kind in "OUT"]
    return [str(text[0].item()) if text else series_name(result)]


def new_rows(ax: Axes | None, names: list[str]) -> tuple[Axes, float]:
    """Axes with the named rows from the top down, and a marker size that fits them."""
    ax = new_axes(ax, 8, min(1.6 + 0.24 * len(names), 10))
    tidy(ax)
    count = max(len(names), 1)
    ax.set_ylim(count - 0.5 + count / 100, -0.5 - count / 100)
    label_ticks(ax.yaxis, names)
    ax.grid(color=PALE, linewidth=0.5)
    ax.set_axisbelow(True)
    return ax, float(np.clip(450 / count, 2, 6))


def count_findings(parts: list[xr.Dataset]) -> list[int]:
    """For each part, the series that have any."""
    strong = [part["strong"] for part in parts]
    return [int((each.any(CHANGE) if CHANGE in each.dims else each).sum()) for each in strong]


def verdict_title(parts: list[xr.Dataset], kind: Kind, *nouns: str) -> str:
    result = parts[0]
    if not kind.subject:
        return panel_verdict(result) if kind.verdict else ""
    tested = [int((statuses(part) == 0).sum()) for part in parts]
    counts = zip(count_findings(parts), tested, nouns, strict=False)
    title = kind.subject.format(result.attrs.get("parameter", "the parameter")) + ": "
    title += " and ".join(f"{found:,} of {total:,} {noun}" for found, total, noun in counts)
    is_raw = "pvalue" in result and "pvalue_adjusted" not in result and "n_changes" not in result
    if is_raw and tested[0] > 1:
        title += f" at p ≤ {result['strong'].attrs['alpha']:g}, not adjusted for their number"
    return title
