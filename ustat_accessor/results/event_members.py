"""Names for a table's series, and words for what some of them have in common."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.data.status import Status
from ..core.numerics.arrays import Array, Bools, Floats, Ints
from ..inputs.table import SERIES
from ..labels import as_text, restore
from .schema import series_name

_NORTH = re.compile(r"(?i)(nav_|x)?lat(itude)?")
_EAST = re.compile(r"(?i)(nav_|x)?lon(g|gitude)?")
_GRID_DIMS = re.compile(r"(?i)[xyij]|r(lat|lon)|grid_(lat|long)itude|projection_[xy]_coordinate")
# A group stands for the members if it holds this share of them, and they this share of it.
_MOST = 0.75


class Keys:
    """The labels of a result's series, which are numbered in the order of its `status`."""

    def __init__(self, result: xr.Dataset) -> None:
        self._result, self._status = result, result["status"]
        self.tested: Bools = self._status.values.ravel() == Status.OK
        # A constant series is not tested, but it plainly took no part.
        self.count = int(np.isin(self._status, (Status.OK, Status.DEGENERATE)).sum())
        self.dims = [str(dim) for dim in self._status.dims]
        self.quantity = series_name(result)

    def flat(self, array: xr.DataArray) -> Array:
        return array.variable.set_dims(dict(self._status.sizes)).values.ravel()

    @cached_property
    def columns(self) -> dict[str, pd.Index]:
        """Each series' label along every dimension and coordinate that tells some apart."""
        names = [*self.dims, *(name for name in self._status.coords if name not in self.dims)]
        arrays = {str(name): self._status[name] for name in names if name != "data_units"}
        columns = {name: restore(self.flat(a), a.attrs) for name, a in arrays.items() if a.ndim}
        varying = {n: c for n, c in columns.items() if c[self.tested].nunique(dropna=False) > 1}
        return varying or {name: columns[name] for name in self.dims}

    @cached_property
    def grid(self) -> tuple[str, str] | None:
        """The coordinates that run north and east, if the series are the cells of a map."""
        if sum(size > 1 for size in self._status.shape) != 2:
            return None
        numeric = [name for name, column in self.columns.items() if column.dtype.kind in "iuf"]
        north, east = ([*filter(side.fullmatch, numeric)] for side in (_NORTH, _EAST))
        if north and east:
            return north[0], east[0]
        dims = sorted(filter(_GRID_DIMS.fullmatch, numeric), key=lambda d: d not in "yj")
        return (dims[0], dims[1]) if len(dims) == 2 else None

    @cached_property
    def _naming(self) -> list[str]:
        """The most readable key that tells all the series apart, or else every dimension."""
        if self.grid:
            return list(self.grid)
        unique = [name for name, column in self.columns.items() if column[self.tested].is_unique]
        readable = sorted(unique, key=lambda name: -_readability(self.columns[name][self.tested]))
        return readable[:1] or [dim for dim in self.dims if dim in self.columns]

    def label(self, series: int) -> Any:
        places = np.unravel_index(series, self._status.shape)
        labels = [
            restore(self._status[dim].values[[k]], self._status[dim].attrs)[0]
            for dim, k in zip(self.dims, places, strict=True)
        ]
        return labels[0] if len(labels) == 1 else tuple(labels) or self.quantity or None

    def name(self, series: int) -> str:
        if not self.dims:  # one series, perhaps selected from many
            texts = [c.item() for c in self._status.coords.values() if isinstance(c.item(), str)]
            return self.quantity or " ".join(texts[:1]) or "the series"
        words = " ".join(_named(name, self.columns[name][series]) for name in self._naming)
        # The commas of a tuple would be lost in a list of names.
        return words.replace(", ", " ") if len(self.columns) > len(self.dims) else words

    def in_common(self, members: Ints) -> str:
        """Such as "all 8 with region north"; empty if no group or patch matches them."""
        if self.grid:
            return self._patch(members)
        best, words = 0.0, ""
        for key, column in self._groupings():
            counts = column[members].value_counts()
            if not len(counts):
                continue
            label, inside = counts.index[0], int(counts.iloc[0])
            size = int(np.count_nonzero(column[self.tested] == label))
            match = min(inside / size, inside / len(members))
            # A group that is most of the table says nothing about who took part.
            if inside > 1 and match >= _MOST and match > best and size < _MOST * self.tested.sum():
                count = f"all {size:,}" if inside == size else f"{inside:,} of the {size:,}"
                best, words = match, f"{count} with {key} {as_text(label)}"
                words = words if inside == len(members) else f"among them {words}"
        return words

    def _groupings(self) -> Iterator[tuple[str, pd.Index]]:
        """Keys, the most readable first, and then the parts of names such as "north/store 3"."""
        by_readability = sorted(self.columns.items(), key=lambda item: -_readability(item[1]))
        yield from ((name, column) for name, column in by_readability if not column.is_unique)
        if len(self.columns) == 1 and (names := by_readability[0][1]).inferred_type == "string":
            for pattern in (r"^([^:/_|.]+)[:/_|.]", r"[:/_|.] ?([^:/_|.]+)$"):
                yield "a name that has", pd.Index(names.str.extract(pattern, expand=False))

    def _patch(self, members: Ints) -> str:
        """The bounds of the largest set of touching cells, if it holds half of the members."""
        from scipy import ndimage

        assert self.grid is not None
        chosen = np.zeros(self._status.size, bool)
        chosen[members] = True
        shape = [size for size in self._status.shape if size > 1]
        patches = ndimage.label(chosen.reshape(shape), np.ones((3, 3)))[0].ravel()
        north, east = (self.columns[name].to_numpy(float) for name in self.grid)
        is_globe = bool(_EAST.fullmatch(self.grid[1]))
        if is_globe and _goes_round(east):
            for a, b in zip(patches[east == east.min()], patches[east == east.max()], strict=False):
                patches[(patches == b) & (a > 0) & (b > 0)] = a
        largest = patches == np.bincount(patches[members]).argmax()
        if 2 * largest.sum() < len(members) or largest.sum() < 2:
            return ""
        start = "in a patch at" if largest.sum() == len(members) else "mostly in a patch at"
        if not is_globe:
            sides = zip(self.grid, (north[largest], east[largest]), strict=True)
            ends = {name: dict.fromkeys([f"{x.min():g}", f"{x.max():g}"]) for name, x in sides}
            return f"{start} " + ", ".join(f"{n} {' to '.join(x)}" for n, x in ends.items())
        latitudes = _bounds(north[largest].min(), north[largest].max(), "NS")
        return f"{start} {latitudes}, {_longitudes(east[largest], east)}"


def _readability(labels: pd.Index) -> float:
    """The share of the characters that are lower-case letters or spaces, as few of a code's are."""
    text = "".join(map(as_text, labels[:: len(labels) // 200 + 1]))
    return sum(c.islower() or c == " " for c in text) / max(len(text), 1)


def _named(key: str, label: Any) -> str:
    if isinstance(label, str):
        return label
    if not isinstance(label, int | float | np.number):
        return f"{key} {as_text(label)}"
    if _NORTH.fullmatch(key) or _EAST.fullmatch(key):
        return _degrees(float(label), "NS" if _NORTH.fullmatch(key) else "EW")
    return f"{key or SERIES} {label:.7g}" if isinstance(label, float) else f"{key} {label}"


def _degrees(angle: float, sides: str) -> str:
    angle = angle - 360 if angle > 180 else angle
    return f"{round(abs(angle), 2):g}°" + sides[int(angle < 0)] * bool(angle % 180)


def _bounds(low: float, high: float, sides: str) -> str:
    return " to ".join(dict.fromkeys([_degrees(low, sides), _degrees(high, sides)]))


def _goes_round(east: Floats) -> bool:
    distinct = np.unique(east)
    return len(distinct) > 1 and 360 - np.ptp(distinct) < 1.5 * np.diff(distinct).max()


def _longitudes(own: Floats, every: Floats) -> str:
    """From west to east, the way round that leaves out the widest gap."""
    distinct = np.unique(own)
    if _goes_round(every) and len(distinct) == len(np.unique(every)):
        return "all longitudes"
    gap = np.diff(distinct, append=distinct[0] + 360).argmax()
    return _bounds(distinct[(gap + 1) % len(distinct)], distinct[gap], "EW")
