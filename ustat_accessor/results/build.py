"""Labels a verb's arrays."""

import copy
import json
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .. import labels
from .._version import __version__
from ..core.data.checksum import time_checksum
from ..core.kernels import Kernel
from ..core.numerics.arrays import Array
from ..execution import as_output, per_block
from ..inputs import Panel
from ..inputs.pairing import PAIR
from ..inputs.table import as_variable, dimension_name, rechunked
from ..inputs.time.resolution import resolution_of
from .schema import CHANGE, FORMAT, MEANINGS, RESAMPLE, TIME, Meaning
from .units import unit_attributes


class Labelling(NamedTuple):
    """What a verb says about its arrays; see `Plan`."""

    meanings: Mapping[str, Meaning]
    along: tuple[str, ...] = ()
    unitless: Collection[str] = ()
    differences: Collection[str] = ()
    per: str | None = None

    def meaning(self, name: str) -> Meaning:
        meaning = self.meanings.get(name) or MEANINGS[name]
        return meaning._replace(
            power=0 if name in self.unitless else meaning.power,
            is_difference=meaning.is_difference or name in self.differences,
            along=self.along if meaning.along is None else meaning.along,
        )


_SHARED_ONLY = Labelling({})


def build_result(
    arrays: Mapping[str, Any],
    panel: Panel,
    kernel: Kernel,
    attributes: dict[str, Any],
    labelling: Labelling = _SHARED_ONLY,
) -> xr.Dataset:
    """An array's axes are the panel's, then as many of `along` as it has left. Or it has none."""
    times, time_attributes = _times_at_positions(arrays, panel)
    arrays = {**arrays, **times}
    order = [*labelling.meanings, *MEANINGS]
    meanings = {name: labelling.meaning(name) for name in sorted(arrays, key=order.index)}
    added = {
        name: (meaning.along or ())[: max(arrays[name].ndim - len(panel.shape), 0)]
        for name, meaning in meanings.items()
    }
    along = {dim for dims in added.values() for dim in dims}
    ours = {*arrays, *along, *panel.pair_coords, RESAMPLE, "pvalue_adjusted", "significant"}
    names = _input_names(panel, ours)
    series_dims = [names[dim] for dim in panel.dims] + [PAIR] * (panel.pairs is not None)

    variables = {}
    for name, meaning in meanings.items():
        attrs: dict[str, Any] = {"long_name": meaning.long_name.format(kernel.long_name)}
        attrs |= unit_attributes(meaning, panel.units, kernel, labelling.per)
        attrs |= {key: copy.copy(value) for key, value in (meaning.flags or {}).items()}
        if name in times and not is_position(name):
            attrs |= time_attributes
        dims = series_dims + [names[TIME] if dim == TIME else dim for dim in added[name]]
        variables[name] = as_variable(dims[: arrays[name].ndim], arrays[name], attrs)

    coords = {
        names[name]: as_variable([names[str(dim)] for dim in coord.dims], coord.data, coord.attrs)
        for name, coord in panel.coords.items()
    } | panel.pair_coords
    for name, coord in coords.items():
        if hasattr(coord.data, "dask"):  # Zarr refuses a dimension that is chunked in two ways
            coords[name] = rechunked(coord, next(reversed(variables.values())).chunksizes)
    if TIME in along:
        coords[names[TIME]] = as_variable([names[TIME]], *labels.store(panel.time))
    if CHANGE in along:
        size = max(variable.sizes.get(CHANGE, 0) for variable in variables.values())
        coords[CHANGE] = as_variable([CHANGE], np.arange(size))
    columns = [str(name) for name, coord in coords.items() if coord.dims != (name,)]
    attributes = {
        "kernel": kernel.name,
        "parameter": kernel.long_name,
        **attributes,
        **time_attributes,
        **({"time_checksum": time_checksum(panel.times)} if "change_index" in arrays else {}),
        **(_for_sentences(panel) if {"pvalue", "alarm"} & arrays.keys() else {}),
        "ustat_order": json.dumps([*columns, *variables], ensure_ascii=False),
    }
    return xr.Dataset(
        variables, coords, attributes | {"ustat_version": __version__, "ustat_format": FORMAT}
    )


def _for_sentences(panel: Panel) -> dict[str, str]:
    name = {} if panel.name is None else {"series_name": panel.name}
    return {"time_resolution": resolution_of(panel.time, panel.times), **name}


def _input_names(panel: Panel, ours: set[str]) -> dict[str, str]:
    """The input's dimensions and coordinates keep their names, unless the result needs them."""
    given = list(dict.fromkeys([*panel.dims, *panel.coords]))
    names = {
        name: dimension_name(name, name, {*ours, *given}) if name in ours else name
        for name in given
    }
    return names | {TIME: dimension_name(panel.time.name, "time", {*ours, *names.values()})}


def is_position(name: str) -> bool:
    return "index" in name.split("_")[1:]


def _times_at_positions(
    arrays: Mapping[str, Any], panel: Panel
) -> tuple[dict[str, Any], labels.Attributes]:
    """Each variable of positions, such as `change_index`, and beside it one of their times."""
    positions = list(filter(is_position, arrays))
    if not positions:
        return {}, {}
    stored, attributes = labels.store_with_blank(panel.time)
    # Zarr 2 cannot write a lazy scalar that is an object.
    if stored.dtype.kind == "U" and any(arrays[name].ndim for name in positions):
        # References to a few strings take a tenth of the memory of copies. The metadata tells
        # xarray that they are text, so that it can save a lazy array without computing it first.
        stored = stored.astype(np.dtype(object, metadata={"element_type": str}))
    dated = {}
    for name in positions:
        dated[name] = as_output(arrays[name])
        dated[name.replace("_index", "_time")] = per_block(
            _label_at, arrays[name], stored, stored.dtype
        )
    return dated, attributes


def _label_at(positions: Array, stored: Array) -> Array:
    chosen = np.where(np.isnan(positions), -1, positions).astype(np.int64)
    return stored[chosen.ravel()].reshape(chosen.shape)
