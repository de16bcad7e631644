"""Labels a verb's arrays."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .. import labels
from .._version import __version__
from ..core.kernels import Kernel
from ..core.numerics.arrays import Array
from ..execution import as_output, per_block
from ..inputs import Panel
from ..inputs.pairing import PAIR
from ..inputs.table import as_variable, dimension_name
from .schema import CHANGE, FORMAT, MEANINGS, RESAMPLE, status_attributes

# Stands for the time dimension, whatever the input calls it.
TIME = "/time"


def build_result(
    arrays: Mapping[str, Any],
    panel: Panel,
    kernel: Kernel,
    attributes: dict[str, Any],
    along: tuple[str, ...] = (),
    unitless: Collection[str] = (),
) -> xr.Dataset:
    """An array's axes are the panel's, then as many of `along` as it has left. Or it has none."""
    arrays, time_attributes = _with_change_times(arrays, panel)
    own_dims = (PAIR,) * (panel.pairs is not None)
    n_extra = max(array.ndim for array in arrays.values()) - len(panel.shape)
    along = along[:n_extra]
    ours = {*arrays, *along, *panel.pair_coords, RESAMPLE, "pvalue_adjusted", "significant"}
    names = _input_names(panel, ours)
    all_dims = [names[dim] for dim in panel.dims] + [*own_dims]
    all_dims += [names[TIME] if dim == TIME else dim for dim in along]

    variables = {}
    units = _parameter_units(panel.units, kernel)
    for name in sorted(arrays, key=list(MEANINGS).index):
        meaning = MEANINGS[name]
        attrs: dict[str, Any] = {"long_name": meaning.long_name.format(kernel.long_name)}
        if units and meaning.power and name not in unitless:
            attrs["units"] = _power(units, meaning.power)
        if name.startswith("change_time"):
            attrs |= time_attributes
        if name == "status":
            attrs |= status_attributes()
        variables[name] = as_variable(all_dims[: arrays[name].ndim], arrays[name], attrs)

    coords = {
        names[name]: as_variable([names[str(dim)] for dim in coord.dims], coord.data, coord.attrs)
        for name, coord in panel.coords.items()
    } | panel.pair_coords
    chunks = next(reversed(variables.values())).chunksizes
    for name, coord in coords.items():
        if coord.chunks is not None:  # Zarr refuses a dimension that is chunked in two ways
            coords[name] = coord.chunk({dim: chunks.get(dim, -1) for dim in coord.dims})
    if TIME in along:
        coords[names[TIME]] = as_variable([names[TIME]], *labels.store(panel.time))
    if CHANGE in along:
        coords[CHANGE] = as_variable([CHANGE], np.arange(variables["pvalue"].sizes[CHANGE]))
    attributes = {
        "kernel": kernel.name,
        "parameter": kernel.long_name,
        **attributes,
        **time_attributes,
    }
    return xr.Dataset(
        variables, coords, attributes | {"ustat_version": __version__, "ustat_format": FORMAT}
    )


def _input_names(panel: Panel, ours: set[str]) -> dict[str, str]:
    """The input's dimensions and coordinates keep their names, unless the result needs them."""
    given = list(dict.fromkeys([*panel.dims, *panel.coords]))
    names = {
        name: dimension_name(name, name, {*ours, *given}) if name in ours else name
        for name in given
    }
    return names | {TIME: dimension_name(panel.time.name, "time", {*ours, *names.values()})}


def _with_change_times(
    arrays: Mapping[str, Any], panel: Panel
) -> tuple[dict[str, Any], labels.Attributes]:
    positions = [name for name in arrays if name.startswith("change_index")]
    if not positions:
        return dict(arrays), {}
    stored, attributes = labels.store_with_blank(panel.time)
    dated = dict(arrays)
    for name in positions:
        dated[name] = as_output(arrays[name])
        dated[name.replace("index", "time")] = per_block(
            _label_at, arrays[name], stored, stored.dtype
        )
    return dated, attributes


def _label_at(positions: Array, stored: Array) -> Array:
    chosen = np.where(np.isnan(positions), -1, positions).astype(np.int64)
    return stored[chosen.ravel()].reshape(chosen.shape)


def _parameter_units(units: tuple[str | None, ...], kernel: Kernel) -> str | None:
    first, last = units[0], units[-1]
    if first is None or last is None or not kernel.units_power:
        return None
    return _power(first, kernel.units_power) if first == last else f"({first}) ({last})"


def _power(units: str, power: int) -> str:
    if power == 1 or units == "1":
        return units
    return f"{units}^{power}" if units.isalpha() else f"({units})^{power}"
