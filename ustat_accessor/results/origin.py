"""Lays a result beside the data that it came from, series by series."""

import math
import warnings
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np
import xarray as xr

from .. import labels
from ..core.data.checksum import time_checksum
from ..core.kernels import KERNELS
from ..inputs import Panel, Selection, read_panel
from ..inputs.pairing import LEFT, PAIR, RIGHT, pair_coordinates
from ..inputs.series_labels import find_labels, series_axes
from ..messages import listed, shown
from .schema import CHANGE

# Dates come back from a file as they were, but numbers may come back in single precision.
_SAME_DATES, _SAME_NUMBERS = 1e-12, 1e-7


def refuse(reason: str) -> NoReturn:
    raise ValueError(
        f"The result did not come from these data: {reason}. Pass the data as the verb had them, "
        "or run it again on these."
    ) from None


def read_again(data: Any, result: xr.Dataset, selection: Selection) -> Panel:
    """The data as the verb read them, with the pairs that the result has."""
    takes = result.attrs.get("kernel_takes", "1")
    if takes == "other" and selection.other is None:
        raise ValueError("The result pairs the data with a second object. Pass it again as other=.")
    if takes != "other" and selection.other is not None:
        raise ValueError("The result was made without `other`. Leave it out.")
    with warnings.catch_warnings():  # the verb has given them
        warnings.simplefilter("ignore", UserWarning)
        reader = replace(KERNELS["mean"], variables=1 if takes == "1" else "all")
        panel = read_panel(data, reader, selection)
    if "time_checksum" in result.attrs:
        tolerance = _SAME_NUMBERS if panel.times.days_per_year is None else _SAME_DATES
        recorded = float(result.attrs["time_checksum"])
        if not math.isclose(time_checksum(panel.times), recorded, rel_tol=tolerance):
            refuse(f"its time axis is not the one that they have, of {len(panel.time):,} labels")
    if takes != "2":
        return panel
    assert panel.members is not None
    members = labels.store(labels.plain_index(panel.members))[0]
    sides = np.array([result[side].values.ravel() for side in (LEFT, RIGHT)]).T
    pairs = find_labels(sides.ravel(), members).reshape(sides.shape)
    if (pairs < 0).any():
        refuse(f"it pairs {listed(dict.fromkeys(sides[pairs < 0]))}, which they lack")
    return replace(panel, pairs=pairs, pair_coords=pair_coordinates(panel.members, pairs))


def for_each_series(result: xr.Dataset, panel: Panel, name: Any) -> xr.Dataset:
    """The result with the panel's series, in its order, and then `change`, as its dimensions.

    It may have more series than the panel. `name` is that of the data, if they are one column.
    """
    dims = []
    for own, wanted in series_axes(panel).items():
        dim = f"{own}_input" if f"{own}_input" in (*result.dims, *result.coords) else own
        dims.append(dim)
        if dim in result.coords and dim not in result.dims:
            result = result.expand_dims(dim)
        if dim not in result.dims:
            refuse(f"they have series along {shown(own)}, and it has none")
        if dim not in result.coords or own == PAIR:
            if result.sizes[dim] != len(wanted):
                refuse(f"it has {result.sizes[dim]:,} along {shown(own)}, not {len(wanted):,}")
        elif ((found := find_labels(wanted, result[dim].values)) < 0).any():
            refuse(f"it has no series {listed(wanted[found < 0])}")
        elif not np.array_equal(found, np.arange(result.sizes[dim])):
            result = result.isel({dim: found})
    for dim in [str(dim) for dim in result["change_index"].dims if dim not in (*dims, CHANGE)]:
        label = panel.coords[dim].values if dim in panel.coords else name
        place = find_labels(np.array([label], object).ravel()[:1], result[dim].values)[0]
        if place < 0 and result.sizes[dim] > 1:
            refuse(f"it has several series along {shown(dim)}, and they have not")
        result = result.isel({dim: max(place, 0)})
    return result.transpose(*dims, ...)
