"""Adds series to a monitor. They start blank, and gather a history as their rows arrive."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.data.status import Status

# Other numbers are NaN in a result variable, and 0 in the state.
_BLANK = {
    "state_alarm_clock": np.nan,
    "state_change_clock": np.nan,
    "status": Status.NO_DATA,
    "state_last_position": -1,
    "state_last_clock": -np.inf,
    "state_digests_since": np.inf,
}


def with_series(watch: xr.Dataset, added: Mapping[str, pd.Index]) -> xr.Dataset:
    """With these labels after the present ones, along each dimension."""
    for dim, labels in added.items():
        grown = {
            name: _longer(name, variable, dim, len(labels))
            for name, variable in watch.variables.items()
            if name != dim
        }
        index = watch.variables[dim]
        grown[dim] = xr.Variable(dim, np.append(index.values, labels.to_numpy()), index.attrs)
        coords = {name: grown.pop(name) for name in watch.coords}
        watch = xr.Dataset(grown, coords, watch.attrs)
    return watch


def _longer(name: Hashable, variable: xr.Variable, dim: str, count: int) -> xr.Variable:
    if dim not in variable.dims:
        return variable
    axis = variable.dims.index(dim)
    shape = (*variable.shape[:axis], count, *variable.shape[axis + 1 :])
    blank = np.full(shape, _blank(str(name), variable), variable.dtype)
    return xr.Variable(variable.dims, np.concatenate([variable.data, blank], axis), variable.attrs)


def _blank(name: str, variable: xr.Variable) -> Any:
    if name in _BLANK:
        return _BLANK[name]
    kind = variable.dtype.kind
    if kind == "f" and not name.startswith("state_"):
        return np.nan
    return "NaT" if kind in "Mm" else "" if kind in "OUT" else 0
