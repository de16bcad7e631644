"""Finds, in the data, the series that a result describes."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ..core.kernels import KERNELS, Kernel, kernel_named
from ..core.numerics.arrays import Floats
from ..inputs import Panel, read_panel, recorded_selection
from ..inputs.pairing import LEFT, PAIR, RIGHT
from ..inputs.table import coordinate
from ..labels import as_text, store_with_blank
from ..messages import listed, shown
from ..results.build import Labelling, build_result
from .style import label_text, labels_of


class Series(NamedTuple):
    name: str
    values: Floats  # (variable, time)
    time: pd.Index
    members: list[str]  # the variables' names
    result: xr.Dataset  # for this series alone


def named_kernel(result: xr.Dataset) -> Kernel | None:
    """The result's kernel, unless it was a custom one."""
    if result.attrs.get("kernel_source") == "custom":
        return None
    return kernel_named(result.attrs.get("kernel", ""))


def read_as_before(data: Any, result: xr.Dataset, other: Any) -> Panel:
    """The data as the verb read them, except that the members of pairs are left together."""
    variables = result.attrs.get("kernel_takes", "1")
    if variables == "other" and other is None:
        raise ValueError("The result pairs the data with a second object. Pass it again as other=.")
    selection = recorded_selection(result.attrs, data, other)
    reader = replace(KERNELS["mean"], variables=1 if variables == "1" else "all")
    with warnings.catch_warnings():  # the verb has given them
        warnings.simplefilter("ignore", UserWarning)
        panel = read_panel(data, reader, selection)
    _require_same_times(panel, result)
    return panel


def _require_same_times(panel: Panel, result: xr.Dataset) -> None:
    """Changes are drawn by position, which must mean what it meant to the verb."""
    if "change_index" not in result or "change_time" not in result:
        return
    positions, dated = (result[name].values.ravel() for name in ("change_index", "change_time"))
    found = ~np.isnan(positions)
    stored = store_with_blank(panel.time)[0]
    if (stored[np.minimum(positions[found], len(panel.time)).astype(int)] != dated[found]).any():
        raise ValueError(
            "The data's time axis is not the one that the result came from. Pass the same data: "
            "the returns, say, and not the prices."
        )


def choose(result: xr.Dataset, series: Any, most: int) -> list[dict[str, int]]:
    """Positions in the result of the series asked for, or of the most significant."""
    status = result["status"]
    dims = [str(dim) for dim in status.dims]
    if series is not None:
        return [
            _position(result, dims, one)
            for one in (series if isinstance(series, list) else [series])
        ]
    weakness = status * 0.0
    for name in ("pvalue", "pvalue_adjusted"):
        if name in result and set(status.dims) <= set(result[name].dims):
            pvalue = result[name].fillna(2.0)
            weakness = weakness + pvalue.min([dim for dim in pvalue.dims if dim not in dims])
    flags = status.values.ravel()  # NaN where a selection made with `where` left a series out
    order = np.lexsort((weakness.values.ravel(), flags != 0))[: min(most, (flags >= 0).sum())]
    return [
        dict(zip(dims, map(int, np.unravel_index(i, status.shape)), strict=True)) for i in order
    ]


def _position(result: xr.Dataset, dims: list[str], wanted: Any) -> dict[str, int]:
    several = [dim for dim in dims if result.sizes[dim] > 1] or dims[:1]
    if not isinstance(wanted, Mapping):
        is_pair = several == [PAIR] and isinstance(wanted, tuple)
        label = " ~ ".join(map(as_text, wanted)) if is_pair else wanted
        wanted = dict.fromkeys(several[:1], label)
    if not set(several) <= set(wanted) <= set(dims):
        raise ValueError(f"Give each of `series` as a dict with a label for {listed(several)}.")
    position = dict.fromkeys(dims, 0)
    for dim, label in wanted.items():
        index = labels_of(result[dim])
        if index.dtype.kind == "f" and isinstance(label, int | float):
            position[dim] = int(np.abs(index - label).argmin())
        elif label in index or as_text(label) in index:
            position[dim] = list(index).index(label if label in index else as_text(label))
        else:
            raise ValueError(f"{shown(label)} is not among the result's {dim}: {listed(index)}.")
    return position


def extract(panel: Panel, result: xr.Dataset, position: dict[str, int]) -> Series:
    one = result.isel(position)
    blank = {"n_obs": np.empty(panel.shape)}
    labelled = build_result(blank, panel, KERNELS["mean"], {}, Labelling({}))["n_obs"]
    dims = [
        f"{dim}_input" if f"{dim}_input" in (*result.dims, *one.coords) else dim
        for dim in labelled.dims
    ]
    cell = tuple(
        _locate(labelled[own], one, result, str(dim), position)
        for own, dim in zip(labelled.dims, dims, strict=True)
    )
    values = np.concatenate([np.asarray(source[cell], dtype=float) for source in panel.sources])
    parts = [
        label_text(labels_of(one[dim])[0] if dim in one.coords else position[str(dim)])
        for dim in dims
    ]
    if len(parts) > 1:
        parts = [f"{dim} {part}" for dim, part in zip(dims, parts, strict=True)]

    members = ["data", "other"][: len(values)]
    if panel.members is not None:
        members = [label_text(label) for label in panel.members]
        if result.attrs.get("kernel_takes") == "2":
            stored = xr.DataArray(coordinate(PAIR, panel.members), name=PAIR)
            rows = [_locate(stored, one, result, side, position) for side in (LEFT, RIGHT)]
            values, members = values[rows], [members[row] for row in rows]
            parts.append(" ~ ".join(members))
    return Series(", ".join(parts), values, panel.time, members, one)


def _locate(
    labels: xr.DataArray, one: xr.Dataset, result: xr.Dataset, name: str, position: dict[str, int]
) -> int:
    if name in one.coords and not one[name].isnull():
        if len(found := np.flatnonzero(labels.values == one[name].values)):
            return int(found[0])
    elif result.sizes.get(name) == labels.size:
        return position[name]
    elif name in one.coords and len(blanks := np.flatnonzero(labels.isnull())) == 1:
        return int(blanks[0])
    raise ValueError(
        f"The result's {name!r} does not match the data's. Pass the data that the result came "
        "from; to show a part of it, use series=."
    )
