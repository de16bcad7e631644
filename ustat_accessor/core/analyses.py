"""What each verb computes for one block: named arrays, in the data's units, series first."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .bootstrap.bandwidth import select_bandwidth
from .bootstrap.multipliers import Multipliers
from .bootstrap.replicates import BOOTSTRAPS, Request, final_values
from .bootstrap.weights import Weights
from .data.block import Block
from .kernels import Kernel
from .methods import STUDENTISED_TESTS, calibrated_interval
from .methods.asymptotic import asymptotic_pvalue
from .numerics.arrays import Array, Floats, Ints
from .panel_test import pool_block
from .segmentation import find_changes
from .ustatistic import UStatistic

Arrays = dict[str, Array]


@dataclass(frozen=True)
class Dependence:
    """How serial dependence is allowed for."""

    weights: Weights
    bandwidth: int | None = None  # None chooses one for each series
    multipliers: Multipliers | None = None  # None for a method that does not resample
    keep_replicates: bool = False

    def fit(self, u: UStatistic) -> tuple[Ints, Floats]:
        return select_bandwidth(u.pseudo, u.lengths, self.weights, self.bandwidth)


def analyse(
    kernel: Kernel, min_length: int, verb: Callable[[UStatistic], Arrays], block: Block
) -> tuple[Arrays, Any]:
    """Run one of the functions below. What it returns as "pooled" is not per series."""
    u = UStatistic(block, kernel, min_length)
    arrays = verb(u)
    pooled = arrays.pop("pooled", None)
    return {**arrays, "n_obs": u.sample.n_obs, "status": u.status}, pooled


def estimate(u: UStatistic) -> Arrays:
    value = u.kernel.describe(u)
    return {"estimate": value, **u.kernel.rescalings(value, u.sample.values.shape[1])}


def pseudo_observations(u: UStatistic) -> Arrays:
    return {"pseudo_observations": u.sample.on_time_axis(_scaled(u.pseudo, u), _estimated(u))}


def bandwidth(u: UStatistic, *, dependence: Dependence) -> Arrays:
    bandwidths, variance = dependence.fit(u)
    return {"bandwidth": _reported(bandwidths), "long_run_variance": variance * u.unit * u.unit}


def conf_int(u: UStatistic, *, method: str, level: float, dependence: Dependence) -> Arrays:
    from scipy.special import ndtri

    arrays, extra = estimate(u), {}
    value = arrays["estimate"]
    if method == "calibrated":
        # An unbounded parameter stays on the working scale, where squares cannot overflow.
        bounds = u.kernel.bounds
        unit = np.ones_like(u.unit) if math.isfinite(bounds[1]) else u.unit
        pseudo = u.pseudo * (u.unit / unit)[:, None]
        found = calibrated_interval(value / unit, pseudo, u.lengths, level, bounds)
        lower, upper, std_error = (values * unit for values in found)
    else:
        bandwidths, variance = dependence.fit(u)
        extra["bandwidth"] = _reported(bandwidths)
        per_root_n = u.unit / np.sqrt(u.lengths)
        if dependence.multipliers is None:
            std_error = 2 * np.sqrt(variance) * per_root_n
            below = above = ndtri((1 + level) / 2) * std_error
        else:
            replicates = final_values(u, bandwidths, dependence.multipliers)
            low, high = _order_statistics(replicates, (1 - level) / 2, (1 + level) / 2)
            std_error = replicates.std(axis=1, ddof=min(1, replicates.shape[1] - 1)) * per_root_n
            below, above = high * per_root_n, -low * per_root_n
            if dependence.keep_replicates:
                extra["replicates"] = _scaled(replicates, u)
        lower, upper = value - below, value + above
    arrays |= {"lower": lower, "upper": upper, "std_error": std_error}
    for end, limit in (("lower", lower), ("upper", upper)):
        for name, values in u.kernel.rescalings(limit, u.sample.values.shape[1]).items():
            arrays[f"{name}_{end}"] = values
    return arrays | extra | {"persistence": u.persistence()}


def change_test(u: UStatistic, *, method: str, dependence: Dependence) -> Arrays:
    change, extra = u.change, {}
    if method in STUDENTISED_TESTS:
        statistic, pvalue = STUDENTISED_TESTS[method](u.pseudo, u.lengths)
    else:
        statistic = change.statistic * u.unit
        bandwidths, variance = dependence.fit(u)
        extra["bandwidth"] = _reported(bandwidths)
        if dependence.multipliers is None:
            pvalue = asymptotic_pvalue(change.statistic / (2 * np.sqrt(variance)), u.lengths)
        else:
            peaks = BOOTSTRAPS[method](u, bandwidths, dependence.multipliers, Request()).peaks
            exceeding = np.count_nonzero(peaks >= change.statistic[:, None], axis=1)
            pvalue = np.where(u.lengths > 0, (1 + exceeding) / (1 + peaks.shape[1]), np.nan)
            if dependence.keep_replicates:
                extra["replicates"] = _scaled(peaks, u)
    before, after = u.kernel.describe_sides(u)
    return {
        "statistic": statistic,
        "pvalue": pvalue,
        "change_index": u.sample.position_of(change.split),
        "before": before,
        "after": after,
        **extra,
        "persistence": u.persistence(change.split),
    }


def process(
    u: UStatistic, *, kind: str, method: str, level: float, dependence: Dependence
) -> Arrays:
    assert dependence.multipliers is not None
    bandwidths, _ = dependence.fit(u)
    sequential = kind == "sequential"
    request = Request(sequential, dependence.keep_replicates)
    replicates = BOOTSTRAPS[method](u, bandwidths, dependence.multipliers, request)
    reach = _scaled(_order_statistics(replicates.peaks, level)[0], u)[:, None]
    if sequential:
        path = centre = u.in_data_units(u.running[0])
        path[:, 0] = np.nan
        reach = reach * np.sqrt(u.lengths)[:, None] / np.arange(1, path.shape[1] + 1)
    else:
        path = _scaled(u.change.process, u)
        centre = np.zeros_like(path)
    paths = {"process": path, "lower": centre - reach, "upper": centre + reach}
    if dependence.keep_replicates:
        paths["replicates"] = _scaled(replicates.paths, u)
    arrays = {name: u.sample.on_time_axis(values, u.lengths) for name, values in paths.items()}
    return arrays | {"bandwidth": _reported(bandwidths)}


def change_points(
    u: UStatistic, *, alpha: float, min_size: int | None, max_changes: int, level: float
) -> Arrays:
    found = find_changes(u, alpha=alpha, min_size=min_size, max_changes=max_changes, level=level)
    return {
        "n_changes": np.where(u.lengths > 0, found.count, np.nan),
        "change_index": u.sample.position_of(found.split),
        "change_index_lower": u.sample.position_of(found.split_lower),
        "change_index_upper": u.sample.position_of(found.split_upper),
        "pvalue": found.pvalue,
        "before": found.before,
        "after": found.after,
    }


def panel_test(u: UStatistic, *, dependence: Dependence) -> dict[str, Any]:
    assert dependence.multipliers is not None
    statistic, pool = pool_block(u, dependence.multipliers, dependence.bandwidth)
    return {"statistic": statistic, "pooled": pool}


def _scaled(differences: Array, u: UStatistic) -> Floats:
    return (differences.T * u.unit).T


def _estimated(u: UStatistic) -> Ints:
    """The lengths of the series that have an estimate, which degenerate ones do."""
    return np.where(np.isnan(u.estimate), 0, u.sample.lengths)


def _reported(bandwidths: Ints) -> Floats:
    return np.where(bandwidths > 0, bandwidths, np.nan)


def _order_statistics(replicates: Array, *shares: float) -> list[Floats]:
    """Order statistic share·(M + 1) of each row, interpolated where that is not whole."""
    ordered, last = np.sort(replicates, axis=1), replicates.shape[1] - 1
    found = []
    for share in shares:
        whole, part = divmod(min(max(round(share * (last + 2), 9) - 1, 0), last), 1)
        low, high = ordered[:, [int(whole), min(int(whole) + 1, last)]].T.astype(np.float64)
        found.append(low + part * (high - low))
    return found
