"""Decides which dimension of an xarray object is time, when `time=` does not say."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import xarray as xr

from ...labels import plain_index
from ...messages import listed
from . import clues
from .labels import holds_dates

Variables = Mapping[Hashable, xr.Variable]


def array_time(dims: Sequence[Hashable], variables: Variables) -> Hashable:
    """The time dimension, or the variable that labels it better than its own coordinate does."""
    dim = "time" if "time" in dims else _time_dimension(dims, variables)
    own = variables.get(dim)
    # "index" is what to_xarray calls a frame's row numbers.
    if own is not None and (_is_dated(own) or not (dim == "index" or _counts_rows(own))):
        return dim
    beside = {name: v for name, v in variables.items() if v.dims == (dim,) and name != dim}
    if "time" in beside and _is_dated(beside["time"]):
        return "time"
    dated = [name for name, variable in beside.items() if _is_dated(variable)]
    for found in (
        [name for name in beside if clues.declares_time(beside[name].attrs)],
        [name for name in dated if beside[name].dtype.kind not in "SU"] or dated,
    ):
        if len(found) == 1:
            return found[0]
    if dated:
        raise ValueError(
            f"Several variables hold dates ({listed(dated)}). Name the time axis with time=."
        )
    return next((name for name, v in beside.items() if _is_undated_time(name, v)), dim)


def _time_dimension(dims: Sequence[Hashable], variables: Variables) -> Hashable:
    """By the strongest kind of evidence that any dimension has."""
    lines = {name: v for name, v in variables.items() if v.ndim == 1}
    own = {dim: lines[dim] for dim in dims if dim in lines}
    dated = [dim for dim, v in own.items() if _is_dated(v)]
    dated += lines["time"].dims if "time" in lines and _is_dated(lines["time"]) else ()
    named = [dim for dim in dims if clues.names_time(dim)]
    named += [dim for dim, v in own.items() if v.dtype.kind == "m"]
    choices = (
        dated
        or [v.dims[0] for v in lines.values() if clues.declares_time(v.attrs)]
        or [dim for dim, v in own.items() if clues.has_units_of_dates(v.attrs)]
        or named
        or [v.dims[0] for name, v in lines.items() if _may_label(name, v, own)]
    )
    is_one_moment = not choices and "time" in variables and variables["time"].ndim == 0
    choices = list(dict.fromkeys(choices or dims))
    if len(choices) != 1 or is_one_moment:
        raise ValueError(
            f"It is not clear which dimension is time (it may be {listed(choices)}). Name it with "
            "time=." + " The coordinate 'time' is a single moment." * is_one_moment
        )
    return choices[0]


def _may_label(name: Hashable, variable: xr.Variable, own: Variables) -> bool:
    """Dates along a dimension of stations may be when each was built."""
    labels = own.get(variable.dims[0])
    if labels is not None and not _counts_rows(labels):
        return False
    if not _is_dated(variable):
        return _is_undated_time(name, variable)
    return clues.names_time(name) or variable.to_index().is_monotonic_increasing


def _is_dated(variable: xr.Variable) -> bool:
    """Numbers are ruled out first, since making an index would compute lazy ones."""
    return (
        variable.ndim == 1
        and variable.dtype.kind not in "biufcm"
        and holds_dates(variable.to_index())
    )


def _is_undated_time(name: Hashable, variable: xr.Variable) -> bool:
    is_named = clues.names_time(name) or clues.has_units_of_dates(variable.attrs)
    if not is_named or variable.dtype.kind not in "iufm" or variable.chunks is not None:
        return False
    return clues.fits_time(
        name, plain_index(variable.to_index()), np.zeros(variable.size, np.int64)
    )


def _counts_rows(variable: xr.Variable) -> bool:
    return variable.dtype.kind in "iu" and np.array_equal(variable, np.arange(variable.size))
