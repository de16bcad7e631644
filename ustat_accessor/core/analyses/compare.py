"""The difference in each series' parameter across a known time, with an interval and a p-value.

Each side is fitted with a level or a line, and the difference is after less before at that time.
It is tested as in Welch (1947), with a variance that allows for autocorrelation. See
docs/mathematics/comparisons.md.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..change import ROUNDING
from ..comparison.difference import compare_estimates
from ..comparison.sides import SharedNoise, Side
from ..comparison.trend_choice import has_clear_slopes, weigh_slopes
from ..data.checksum import sample_values
from ..data.sample import Sample
from ..data.status import MIN_LENGTH, Status
from ..diagnostics import Caution
from ..methods.record import Arrays
from ..numerics.arrays import Floats, Ints
from ..statistic import Statistic
from ..trend.drift import packed_block, places_within, times_of_places
from ..trend.level import about_its_level


def compare(
    fitted: Statistic, *, at: int | Ints, trend: bool | None, level: float, per: float
) -> dict[str, Any]:
    """`at` holds positions on the time axis. With `trend=None`, each series' evidence decides."""
    fitted = about_its_level(fitted)
    sample, kernel = fitted.sample, fitted.kernel
    is_early = places_within(sample) & (sample.positions < np.reshape(at, (-1, 1)))
    split = is_early.sum(axis=1)
    enough = np.minimum(split, sample.lengths - split) >= MIN_LENGTH
    status = np.where((sample.lengths > 0) & ~enough, Status.TOO_SHORT, fitted.status)
    split = np.where(enough, split, -1)
    # Huge integers have an offset, whose sum with a level would round the difference away.
    origin = sample.block.offsets[sample.block.members[:, 0]] * (kernel.aspect == "level")
    blocks = [
        packed_block(sample, side & enough[:, None])
        for side in (is_early, places_within(sample) & ~is_early)
    ]
    if origin.any():
        blocks = [replace(block, offsets=0 * block.offsets) for block in blocks]
    fits = list(map(kernel.fit, blocks))

    arrays = _compared(SharedNoise(*map(Side.level, fits)), fitted, level, kernel.bounds)
    times = times_of_places(sample)
    times -= np.take_along_axis(times, split[:, None], axis=1)
    noise = SharedNoise(*(Side.line(fit, times) for fit in fits))
    if trend is False:
        arrays["caution"] = Caution.TREND * has_clear_slopes(noise)
    else:
        # A line's error at its end is not proportional to its value, so no bounds apply.
        sloped = _compared(noise, fitted, level, (-math.inf, math.inf))
        chosen, may_be_trend = (enough, False) if trend else weigh_slopes(noise, sloped["pvalue"])
        arrays = {name: np.where(chosen, sloped[name].T, arrays[name].T).T for name in arrays}
        arrays["caution"] = Caution.TREND * (may_be_trend & (arrays["pvalue"] < 1 - level))

    status[(status == Status.OK) & np.isnan(arrays["pvalue"])] = Status.DEGENERATE
    for name in ("pvalue", "lower", "upper"):
        arrays[name][status != Status.OK] = np.nan
    if kernel.aspect == "level":
        arrays["residuals"] = _residuals(sample, arrays, times)
    for side in ("before", "after"):
        arrays[side], arrays[f"slope_{side}"] = arrays[side] + origin, arrays[f"slope_{side}"] * per
    return arrays | {"change_index": sample.position_of(split), "status": status.astype(np.int8)}


def _compared(
    noise: SharedNoise, whole: Statistic, level: float, bounds: tuple[float, float]
) -> Arrays:
    before, after = noise.sides
    values = np.array([before.value, after.value])
    counts = np.array([before.lengths, after.lengths])
    (variance, degrees), shares = noise.difference()
    errors = np.sqrt(variance * shares) * noise.unit
    if whole.kernel.aspect == "dependence":
        # Fitted margins hide some of the error. Fisher's z has the variance 1/(n - 3), where the
        # long-run variance allows for 1/(n - 1); n is a side's effective sample size.
        effective = (np.array([before.spread, after.spread]) / errors) ** 2
        errors *= np.sqrt(1 + np.where(noise.varies, 2 / effective, 0.0))
    # Two constant sides have no variance, so use the whole series', as a permutation test does.
    is_constant = ~noise.varies.any(axis=0)
    spread = np.sqrt((whole.influence**2).sum(axis=1) / noise.lengths) * whole.unit
    is_level = (before.slope == 0) & (after.slope == 0)
    errors = np.where(is_constant, is_level * spread / np.sqrt(counts), errors)
    degrees = np.where(is_constant, noise.lengths - 2, degrees)
    errors = np.maximum(errors, ROUNDING * np.maximum(spread, np.abs(values)))
    test = compare_estimates(values, errors, degrees, level, bounds)
    return {
        "before": before.value,
        "after": after.value,
        "difference": test.estimate,
        "lower": test.lower,
        "upper": test.upper,
        "pvalue": test.pvalue,
        "slope_before": before.slope,
        "slope_after": after.slope,
        "scores": np.nan_to_num(noise.scores),
    }


def _residuals(sample: Sample, found: Arrays, times: Floats) -> Floats:
    before, after = (
        found[side][:, None] + found[f"slope_{side}"][:, None] * times
        for side in ("before", "after")
    )
    residuals = sample_values(sample, offsets=False)[:, 0] - np.where(times < 0, before, after)
    return np.where(places_within(sample), np.nan_to_num(residuals), 0.0)
