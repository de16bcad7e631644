"""Chosen cells of a result: their values, and the names of their series."""

import re
from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.numerics.arrays import Array, Floats
from ..inputs.pairing import LEFT, PAIR, RIGHT
from ..inputs.table import SERIES
from ..labels import as_text, restore
from .schema import CHANGE, series_name

_PLACE = re.compile(r"(?i)(nav_|x)?(lat|lon|long|latitude|longitude)")


class Cells:
    def __init__(self, result: xr.Dataset, chosen: xr.Variable) -> None:
        self.result, self._sizes = result, dict(chosen.sizes)
        self._places = tuple(np.argwhere(chosen.values).T)
        self.count = int(np.count_nonzero(chosen.values))

    def _take(self, name: Hashable) -> Array:
        variable = self.result.variables[name]
        spare = {dim: 0 for dim in variable.dims if dim not in self._sizes}
        values = variable.isel(spare).set_dims(self._sizes).values
        return values[self._places] if self._sizes else values.ravel()[: self.count]

    def numbers(self, name: str) -> Floats:
        """NaN if the result has no such variable."""
        if name not in self.result.variables:
            return np.full(self.count, np.nan)
        return self._take(name).astype(float)

    def labels(self, name: Hashable) -> pd.Index:
        """In the type that they came in; None if the result has no such variable."""
        if name not in self.result.variables:
            if name in self._sizes:
                return pd.Index(self._places[list(self._sizes).index(name)])
            return pd.Index([None] * self.count, object)
        values, attributes = self._take(name), self.result.variables[name].attrs
        if values.dtype.kind in "OUT":
            values = values.astype(object)
            values[pd.isna(values) | (values == "")] = None
        return restore(values, attributes)

    @cached_property
    def keys(self) -> dict[Hashable, pd.Index]:
        """The labels that tell the series apart, or those left by a selection of one."""
        names = [dim for dim in self._sizes if dim != CHANGE]
        for name, coord in self.result.coords.items():
            if coord.ndim > 0 or name in (LEFT, RIGHT, "data_units"):
                continue
            if name in (SERIES, PAIR) or (not names and isinstance(coord.item(), str)):
                names.append(name)
        return {name: self.labels(name) for name in names}

    def series(self) -> list[Any]:
        """A label for each cell; a tuple if there are several."""
        rows = list(zip(*self.keys.values(), strict=True))
        alone = [series_name(self.result) or None] * self.count
        return [row[0] if len(row) == 1 else row for row in rows] if self.keys else alone

    def names(self) -> list[str]:
        """The same in words. A number follows the name of its coordinate."""
        places = {
            name: self.labels(name)
            for name, coord in self.result.coords.items()
            if _PLACE.fullmatch(str(name)) and set(coord.dims) <= set(self._sizes)
        }
        columns = [
            [_named(name, label) for label in labels]
            for name, labels in (self.keys | places).items()
        ]
        names = (
            [", ".join(row) for row in zip(*columns, strict=True)] if columns else [""] * self.count
        )
        own = series_name(self.result)
        if own and (places or not self.keys):
            return [f"{own} at {name}" if name else own for name in names]
        return names


def _named(name: Hashable, label: Any) -> str:
    if isinstance(label, str):
        return label
    return f"{name} {f'{label:.7g}' if isinstance(label, float | np.floating) else as_text(label)}"
