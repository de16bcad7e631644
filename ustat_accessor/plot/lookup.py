"""Finds, in the data, the series that a result describes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..core.kernels import KERNELS, Kernel, kernel_named
from ..core.numerics.arrays import Floats
from ..inputs import Panel, recorded_selection
from ..inputs.pairing import LEFT, PAIR, RIGHT
from ..inputs.series_labels import find_labels
from ..inputs.table import coordinate
from ..labels import as_text, store_with_blank
from ..messages import listed, shown
from ..results.build import Labelling, build_result
from ..results.origin import read_again, refuse
from .released import dated_by_position, has_text_for_dates
from .style import label_text, labels_of
from .verdicts import statuses


class Series(NamedTuple):
    name: str
    values: Floats  # (variable, time)
    members: list[str]  # the variables' names
    result: xr.Dataset  # for this series alone


def named_kernel(result: xr.Dataset) -> Kernel | None:
    """The result's kernel, unless it was a custom one."""
    if result.attrs.get("kernel_source") == "custom":
        return None
    return kernel_named(result.attrs.get("kernel", ""))


def read_as_before(data: Any, result: xr.Dataset, other: Any) -> tuple[Panel, xr.Dataset]:
    """The data as the verb read them, except that the members of pairs are left together.

    Changes are drawn by position, which must mean what it meant to the verb. A monitor goes by
    its labels, since it has seen rows that its first data had not.
    """
    takes, is_monitor = result.attrs.get("kernel_takes", "1"), "alarm" in result
    attributes = result.attrs | {"kernel_takes": "all" if takes == "2" else takes}
    if is_monitor:
        attributes.pop("time_checksum", None)
    selection = recorded_selection(attributes, data, other if takes == "other" else None)
    panel = read_again(data, xr.Dataset(attrs=attributes), selection)
    if is_monitor:
        return panel, result
    if has_text_for_dates(result, panel):
        return dated_by_position(result, panel)
    if "change_time" not in result:
        return panel, result
    positions, dated = (result[name].values.ravel() for name in ("change_index", "change_time"))
    found = ~np.isnan(positions)
    stored = store_with_blank(panel.time)[0]
    if (stored[np.minimum(positions[found], len(panel.time)).astype(int)] != dated[found]).any():
        refuse("its time axis is not the one that they have")
    return panel, result


def position_of(result: xr.Dataset, wanted: Any) -> dict[str, int]:
    """Where in the result the series is that the user named."""
    dims = [str(dim) for dim in statuses(result).dims]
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
    return series_of(panel, result, position, result.isel(position))


def series_of(
    panel: Panel, result: xr.Dataset, position: dict[str, int], one: xr.Dataset
) -> Series:
    """The data of the series whose labels `one` has."""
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
    return Series(", ".join(parts), values, members, one)


def extract_pair(panel: Panel, own: xr.Dataset, pairs: xr.Dataset, at: dict[str, int]) -> Series:
    """A pair of a scan, whose data were read as single series. `own` is the part about those."""
    one = pairs.isel(at)
    across = next(str(dim) for dim in own["status"].dims if dim not in pairs["status"].dims)
    left, right = (
        series_of(panel, own, at | {across: int(place)}, one.assign_coords({across: label}))
        for label in (one[LEFT].values, one[RIGHT].values)
        for place in find_labels(label.reshape(1), own[across].values)
    )
    members = [label_text(labels_of(one[side])[0]) for side in (LEFT, RIGHT)]
    name = " ~ ".join([left.name, right.name] if len(at) > 1 else members)
    return Series(name, np.concatenate([left.values, right.values]), members, one)


def _locate(
    labels: xr.DataArray, one: xr.Dataset, result: xr.Dataset, name: str, position: dict[str, int]
) -> int:
    if name in one.coords and not one[name].isnull():
        if len(found := np.flatnonzero(labels.values == one[name].values)):
            return position[name] if position.get(name) in found else int(found[0])
    elif result.sizes.get(name) == labels.size:
        return position[name]
    elif name in one.coords and len(blanks := np.flatnonzero(labels.isnull())) == 1:
        return int(blanks[0])
    raise ValueError(
        f"The result's {name!r} does not match the data's. Pass the data that the result came "
        "from; to show a part of it, use series=."
    )
