"""Which of a result's changes are findings, and in what order of strength."""

import numpy as np
import xarray as xr

from ..core.numerics.arrays import Floats, Ints
from ..core.scan.findings import What
from ..results.schema import CHANGE
from ..results.summary import judged, what_changed


def by_pvalue(result: xr.Dataset, alpha: float) -> xr.DataArray:
    return result["pvalue_adjusted" if "pvalue_adjusted" in result else "pvalue"] <= alpha


def by_search(result: xr.Dataset, alpha: float) -> xr.DataArray:
    """All that were found, unless an adjustment or a stricter alpha has been asked for since."""
    strong = result["change_index"].notnull()
    if alpha < result.attrs.get("alpha", 0) or "include" in result.attrs:
        strong = strong & (result["pvalue"] <= alpha)
    return strong & by_pvalue(result, alpha) if "pvalue_adjusted" in result else strong


def by_scan(result: xr.Dataset, alpha: float) -> xr.DataArray:
    return xr.DataArray(judged(result, "scan", alpha)[1])


def by_alarm(result: xr.Dataset, alpha: float) -> xr.DataArray:
    return result["alarm"] == 1


def ranked(parts: list[xr.Dataset]) -> list[xr.Dataset]:
    """Beside `strong`, a `rank` over all the parts: 0 for the strongest, inf for what is absent."""
    keys = np.concatenate([_weakness(part) for part in parts], axis=1)
    present = np.flatnonzero((keys[0] == 0) | ~np.isnan(keys[1:]).all(axis=0))
    rank = np.full(keys.shape[1], np.inf)
    rank[present[np.lexsort(keys[::-1, present])]] = np.arange(len(present))
    ranks = np.split(rank, np.cumsum([part["strong"].size for part in parts]))
    return [
        part.assign(rank=(part["strong"].dims, own.reshape(part["strong"].shape)))
        for part, own in zip(parts, ranks, strict=False)
    ]


def _weakness(result: xr.Dataset) -> Floats:
    """Keys to sort by. P-values tie, and a monitor has none: a clear change has an early alarm."""
    strong = result["strong"].variable

    def flat(name: str) -> Floats:
        if name not in result or not set(result[name].dims) <= set(strong.dims):
            return np.full(strong.size, np.nan)
        return result[name].variable.set_dims(strong.sizes).values.ravel().astype(float)

    before, after = flat("before"), flat("after")
    width = np.fmin(flat("difference_upper") - flat("difference_lower"), np.inf)
    with np.errstate(all="ignore"):
        smallness = np.where(width < np.inf, width, abs(before) + abs(after)) / abs(after - before)
    is_weak = (flat("strong") == 0) & (flat("prominence") >= 0)
    smallness = np.where(is_weak, -flat("prominence"), smallness)
    lag, pvalue = flat("alarm_index") - flat("change_index"), flat("pvalue")
    adjusted = np.where(np.isnan(pvalue), np.nan, flat("pvalue_adjusted"))
    # What is visible only goes by its size, ahead of what is neither.
    adjusted, pvalue = np.where(is_weak, 1 - flat("visible"), [adjusted, pvalue])
    return np.array([1 - flat("strong"), adjusted, pvalue, lag, smallness])


def series_ranks(result: xr.Dataset) -> Floats:
    """Flat: the rank of each series' strongest change."""
    rank = result["rank"]
    rank = rank.min(CHANGE) if CHANGE in rank.dims else rank
    return rank.variable.set_dims(statuses(result).sizes).values.ravel()


def statuses(result: xr.Dataset) -> xr.DataArray:
    """One for each series, or NaN if a selection made with `where` left it out."""
    status = result["status"]
    return status.max(CHANGE) if CHANGE in status.dims else status


def strongest_first(parts: list[xr.Dataset]) -> tuple[Ints, Ints]:
    """Each series' part and flat place in it. The untested are last, and the left out absent."""
    flags = np.concatenate([statuses(part).values.ravel() for part in parts])
    order = np.lexsort((np.concatenate([series_ranks(part) for part in parts]), flags != 0))
    order = order[flags[order] >= 0]
    starts = np.cumsum([0, *(statuses(part).size for part in parts)])
    part = np.searchsorted(starts, order, side="right") - 1
    return part, order - starts[part]


def size_of_change(result: xr.Dataset) -> xr.DataArray:
    """With its sign: a step, a change of slope, or the slope of a trend."""
    what, size = what_changed(result), result["after"] - result["before"]
    if "slope_after" not in result:
        return size
    size = size.where(what != What.SLOPE, result["slope_after"] - result["slope_before"])
    return size.where(what != What.TREND, result["slope_after"])
