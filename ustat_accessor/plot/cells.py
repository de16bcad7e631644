"""The number that a map or a matrix shows for each series."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from ..core.scan.findings import Basis, What
from ..results.schema import CHANGE
from .kinds import SIZE, Kind
from .lookup import named_kernel
from .style import TimeScale, described, labels_of, with_units
from .verdicts import size_of_change, statuses, what_changed

_SIZES = {
    What.LEVEL: ("change in {}", "after"),
    What.SLOPE: ("change in the slope of {}", "slope_after"),
    What.TREND: ("trend in {}", "slope_after"),
    What.SPREAD: ("change in standard deviation", "after"),
    What.DEPENDENCE: ("change in rank correlation", "after"),
}
_COMPARED = ("before", "after", "difference", "lower", "upper")


class Shown(NamedTuple):
    # `value`, NaN where there is none; whether the cell was `tested`; whether its value is a
    # `marked` finding; whether it has only some `other` kind of finding; and, in a comparison that
    # mixes them with whole periods, whether it is measured between trend `lines`.
    cells: xr.Dataset
    label: str
    is_signed: bool = False
    scale: TimeScale | None = None


def has_trend_lines(result: xr.Dataset) -> xr.DataArray:
    """Whether `compare` measured each series between two trend lines."""
    return abs(result["slope_before"]) + abs(result["slope_after"]) > 0


def what_is_compared(result: xr.Dataset, variable: str) -> str:
    """A further line for the label of a comparison's variable; else empty."""
    if result.attrs.get("verb") != "compare" or variable not in _COMPARED:
        return ""
    n_lines, n_tested = int(has_trend_lines(result).sum()), int(result["difference"].count())
    if n_lines in (0, n_tested):
        return "\nfrom trend lines, at the date" if n_lines else "\nfrom the whole periods"
    return f"\nfrom trend lines in {n_lines:,} of {n_tested:,} series"


def strongest_changes(result: xr.Dataset, among: xr.DataArray | bool = True) -> xr.Dataset:
    if CHANGE not in result.dims:
        return result
    return result.isel({CHANGE: result["rank"].where(among, np.inf).argmin(CHANGE)})


def shown_in_cells(result: xr.Dataset, kind: Kind, variable: str) -> Shown:
    tested = statuses(result) == 0
    if variable == SIZE:
        return _sizes(result, tested)
    is_one_of_several = CHANGE in result[variable].dims
    result = strongest_changes(result)
    array, strong, scale = result[variable], result["strong"], None
    label = described(array)
    if "time" in variable.split("_"):
        scale = TimeScale(
            labels_of(array), result[variable.replace("time", "index")].values.ravel()
        )
        array = array.copy(data=scale.x.reshape(array.shape)).where(strong)
        label = variable.replace("_", " ") + f" [{scale.unit}]" * bool(scale.unit)
        strong = xr.zeros_like(strong)  # only findings are dated
    label += "\n(the strongest of each cell's changes)" * is_one_of_several
    kernel, value = named_kernel(result), array.astype(float)
    is_signed = variable in ("slope", "difference") or (
        variable == "estimate" and kernel is not None and kernel.aspect == "dependence"
    )
    is_signed |= scale is None and bool((value < 0).any() and (value > 0).any())
    cells = _cells(value, tested, strong, xr.zeros_like(strong))
    if compared := what_is_compared(result, variable):
        lines = has_trend_lines(result)
        if (tested & ~lines).any():
            cells["lines"] = lines.variable
    return Shown(cells, label + compared, is_signed, scale)


def _sizes(result: xr.Dataset, tested: xr.DataArray) -> Shown:
    """Steps, slopes and spreads have different units, so only the commonest kind is coloured."""
    what, strong = what_changed(result), result["strong"]
    if "basis" in result:  # the spread and drift of a logarithm are in other units again
        what = what.where((result["basis"] != Basis.LOG_RETURNS) | (what == What.LEVEL), 0)

    def in_cell(chosen: xr.DataArray) -> xr.DataArray:
        return chosen.any(CHANGE) if CHANGE in chosen.dims else chosen

    commonest = max(_SIZES, key=lambda each: int(in_cell(strong & (what == each)).sum()))
    own = what == commonest
    one = strongest_changes(result.assign(size=size_of_change(result).where(own)), own)
    marked = in_cell(strong & own)
    name, like = _SIZES[commonest]
    label = with_units(name.format(result.attrs.get("parameter", "level")), result[like])
    if CHANGE in own.dims and (own & strong).sum(CHANGE).max() > 1:
        label += "\n(the strongest of each cell's)"
    return Shown(_cells(one["size"], tested, marked, in_cell(strong) & ~marked), label, True)


def _cells(*arrays: xr.DataArray) -> xr.Dataset:
    names = ("value", "tested", "marked", "other")
    like = arrays[1]
    variables = [array.variable.set_dims(like.sizes) for array in arrays]
    return xr.Dataset(dict(zip(names, variables, strict=True)), like.coords)
