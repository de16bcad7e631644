"""The variables of a scan, and the verdict over all of them. Part of the saved format."""

import functools
import json
from typing import Any

import numpy as np
import xarray as xr

from ..core.diagnostics import Caution
from ..core.numerics.arrays import Floats
from ..core.scan.findings import Basis, What, step_up
from ..execution import as_output, whole
from ..inputs.pairing import PAIR
from ..inputs.table import as_variable
from .schema import CHANGE, FIT_MEANINGS, MEANINGS, Meaning, flag_values, shared

PAIR_PREFIX = "pair_"

_DATES = [f"change_{what}{end}" for what in ("index", "time") for end in ("", "_lower", "_upper")]
SCAN_MEANINGS = {
    "what": Meaning("what changed", flags=flag_values(What)),
    "significant": Meaning("whether this is a finding, at the false-discovery rate alpha"),
    "pvalue": Meaning("p-value for no such change or trend"),
    "pvalue_adjusted": Meaning("p-value adjusted for all the tests of the scan"),
    **shared(*_DATES),
    "before": Meaning("level, standard deviation or correlation before", 1),
    "after": Meaning("level, standard deviation or correlation after", 1),
    "difference": Meaning("after less before", 1, is_difference=True),
    "difference_lower": Meaning("lower confidence limit of the difference", 1, is_difference=True),
    "difference_upper": Meaning("upper confidence limit of the difference", 1, is_difference=True),
    "slope_before": Meaning("slope before the change", 1, per_time=True),
    "slope_after": Meaning("slope after the change", 1, per_time=True),
    "n_findings": Meaning("number of significant findings"),
    "n_tests": Meaning("number of tests that the false-discovery rate counts"),
    "basis": Meaning("what the series was looked at through", flags=flag_values(Basis)),
    "final_value": Meaning("fitted level at the last observation", 1),
    "final_slope": Meaning("slope of the level in the last regime", 1, per_time=True),
    "lowest": Meaning("least value observed", 1),
    "start_index": Meaning("position of the first observation"),
    "start_time": Meaning("time of the first observation"),
    "end_index": Meaning("position of the last observation"),
    "end_time": Meaning("time of the last observation"),
    **shared("n_obs", "status", "caution", "checksum"),
    **FIT_MEANINGS,
    "noise": Meaning("standard deviation about the fitted level", 1, is_difference=True),
    "pair_caution": MEANINGS["caution"],
}


def is_scan(result: xr.Dataset) -> bool:
    return "what" in result.data_vars and "significant" in result.data_vars


def parts(result: xr.Dataset) -> list[xr.Dataset]:
    """A scan's series, and then its pairs if it has any, under the same variable names."""
    paired = [str(name) for name in result.data_vars if str(name).startswith(PAIR_PREFIX)]
    if not paired:
        return [result]
    own = [name for name in result.data_vars if name not in paired]
    plain = {name: name.removeprefix(PAIR_PREFIX) for name in paired}
    return [result[own], result[paired].rename_vars(plain)]


def lists_every_change(result: xr.Dataset) -> xr.DataArray:
    """For each series of `scan` or `change_points`: whether none of its fit's was left out."""
    if "n_visible" in result:
        return result["n_visible"] == result["change_index"].count(CHANGE)
    return result["caution"].fillna(0).astype(int) & int(Caution.CAPPED) == 0


def regime_changes(result: xr.Dataset, with_visible: bool) -> xr.Dataset:
    """A result with only the changes that begin a regime, and slopes in the data's units.

    Its `n_found` counts all the changes of the fit, so that it shows whether any were left out.
    """
    if "n_visible" in result:
        result = result.assign(n_found=result["n_visible"])
    if not is_scan(result) and (with_visible or "include" not in result.attrs):
        return result
    is_chosen = result["visible" if with_visible and "visible" in result else "significant"] == 1
    if is_scan(result):
        is_move = result["what"].isin([What.LEVEL, What.SLOPE])
        is_chosen &= is_move
        is_whole = lists_every_change(result)
        # Format 2 has no fitted level for a series that wanders.
        is_whole &= ("scale" in result) | (result["basis"] == Basis.VALUES)
        n_found = is_move.sum(CHANGE) if CHANGE in is_move.dims else is_move.astype(int)
        is_rate = result["basis"] == Basis.LOG_RETURNS
        levels = {"slope_before": "before", "slope_after": "after", "final_slope": "final_value"}
        result = result.assign(
            {
                name: result[name] * result[level].where(is_rate, 1)
                for name, level in levels.items()
            },
        ).assign(n_found=n_found.where(is_whole, np.inf))
    return result.assign(change_index=result["change_index"].where(is_chosen))


def concluded(series: xr.Dataset, pairs: xr.Dataset | None, alpha: float) -> xr.Dataset:
    """Adjust the p-values of both together, and put the two in one result."""
    given = [series] if pairs is None else [series, pairs]
    blocks = [_flat(part["pvalue_adjusted"].data) for part in given]
    counts = [part["n_tests"].data.sum(dtype=float, keepdims=True).ravel() for part in given]
    packed = np.concatenate([*blocks, *counts])
    adjusted = whole(functools.partial(_adjusted, len(given)), packed, packed.shape)
    result = _with_verdict(series, adjusted[: len(blocks[0])], alpha)
    if pairs is not None:
        own = _with_verdict(pairs, adjusted[len(blocks[0]) :][: len(blocks[1])], alpha)
        plain = [str(name) for name in own.data_vars if not str(name).startswith(PAIR_PREFIX)]
        own = own.rename_vars({name: PAIR_PREFIX + name for name in plain})
        coords = {name: own.variables[name] for name in own.coords if PAIR in own[name].dims}
        result = result.assign_coords(coords).assign({n: own.variables[n] for n in own.data_vars})
    columns = [str(name) for name in result.coords if name not in result.dims]
    result.attrs["ustat_order"] = json.dumps([*columns, *SCAN_MEANINGS], ensure_ascii=False)
    return result


def _flat(array: Any) -> Any:
    return (array.rechunk(-1) if hasattr(array, "dask") else array).astype(float).ravel()


def _adjusted(n_parts: int, packed: Floats) -> Floats:
    """`packed` holds the p-values, which are replaced, and then each part's number of tests."""
    return np.r_[step_up(packed[:-n_parts], packed[-n_parts:].sum()), packed[-n_parts:]]


def _with_verdict(part: xr.Dataset, flat: Any, alpha: float) -> xr.Dataset:
    like = part.variables["pvalue_adjusted"]
    adjusted = flat.reshape(like.shape)
    adjusted = adjusted.rechunk(like.chunks) if like.chunks else adjusted
    added = {
        "pvalue_adjusted": as_output(adjusted),
        "significant": as_output(adjusted <= alpha),
        "visible": as_output(part.variables["visible"].data | (adjusted <= alpha)),
        "n_findings": (adjusted <= alpha).sum(axis=-1, dtype=np.int32, keepdims=True)[..., 0],
    }
    variables = {name: part.variables[name] for name in part.data_vars}
    for name in ("pvalue", "n_tests"):
        variables[name] = variables[name].copy(data=as_output(variables[name].data))
    for name, values in added.items():
        attributes = {"long_name": SCAN_MEANINGS[name].long_name}
        variables[name] = as_variable(list(map(str, like.dims[: values.ndim])), values, attributes)
    ordered = {name: variables[name] for name in SCAN_MEANINGS if name in variables}
    return xr.Dataset(ordered, part.coords, part.attrs)
