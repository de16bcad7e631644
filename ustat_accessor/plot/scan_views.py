"""The panels that show one series, or one pair, of a scan."""

from dataclasses import replace

import numpy as np
import xarray as xr

from ..core.data.block import Block
from ..core.diagnostics import Caution
from ..core.kernels import KERNELS
from ..core.numerics.arrays import Bools, Floats
from ..core.scan.findings import Basis, What
from ..core.scan.level import fit_level
from ..core.scan.search import each_alone
from ..results.schema import CHANGE
from .replay import Replay, number, numbers
from .view import View
from .views import LOW, breaks_at, change_marks, data_view, moving_view

_SPREAD_OF = {Basis.VALUES: "", Basis.INCREMENTS: "increments", Basis.LOG_RETURNS: "log returns"}


def of_scan(one: Replay) -> list[View]:
    """The level; and the spread or the dependence of the noise about it, if that changed."""
    one.require_same_values()
    result = one.result
    what, strong = numbers(result, "what"), numbers(result, "strong") == 1
    if len(one.series.values) > 1:
        found = _of_noise(one, what == What.DEPENDENCE, "spearman", "rank correlation")
        return [data_view(one, height=LOW, marks=found.marks), replace(found, is_main=True)]
    level = _of_level(one, (what == What.LEVEL) | (what == What.SLOPE), what == What.TREND)
    if not (is_spread := what == What.SPREAD)[strong].any():
        return [level]
    of = _SPREAD_OF[Basis(int(number(result, "basis")))]
    spread = _of_noise(one, is_spread, "std", "standard deviation" + f" of {of}" * bool(of))
    is_first = bool(is_spread[numbers(result, "rank").argmin()])
    height = LOW * 1.5 if is_spread[strong].all() else spread.height
    return [replace(level, height=height), replace(spread, is_main=is_first)]


def _of_level(one: Replay, is_move: Bools, is_trend: Bools) -> View:
    result = one.result if CHANGE in one.result.dims else one.result.expand_dims(CHANGE)
    marks, strong = change_marks(result, is_move), numbers(result, "strong") == 1
    if number(result, "basis") != Basis.VALUES:
        is_drift = strong & (is_trend | (numbers(result, "what") == What.SLOPE))
        drift = _drift(one, result.isel({CHANGE: is_drift})) if is_drift.any() else None
        return data_view(one, fitted=drift, fitted_label="drift", marks=marks)
    moves = result.isel({CHANGE: is_move}) if is_move.any() else result.drop_dims(CHANGE)
    is_capped = int(number(result, "caution")) & Caution.CAPPED
    fitted = one.fitted(moves.assign(n_found=np.inf if is_capped else 0))
    return data_view(one, fitted=fitted, breaks=breaks_at(marks), marks=marks)


def _drift(one: Replay, found: xr.Dataset) -> Floats:
    """A series that wanders has no fitted level, so each drift starts from an observed value."""
    values, elapsed = one.block.columns[0], one.panel.times.elapsed
    seen, starts = np.flatnonzero(np.isfinite(values)), numbers(found, "change_index")
    bends = np.flatnonzero(np.isfinite(starts))
    slopes = [numbers(found, "slope_before")[0], *numbers(found, "slope_after")[bends]]
    is_logged, drift = number(found, "basis") == Basis.LOG_RETURNS, np.full(len(values), np.nan)
    for start, slope in zip([seen[0], *starts[bends].astype(int)], slopes, strict=True):
        anchor = seen[max(np.searchsorted(seen, start) - 1, 0)]
        move = slope / one.per * (elapsed[anchor:] - elapsed[anchor])
        with np.errstate(over="ignore"):
            drift[anchor:] = values[anchor] * np.exp(move) if is_logged else values[anchor] + move
    return one.while_observed(drift)


def _of_noise(one: Replay, chosen: Bools, kernel: str, label: str) -> View:
    """The changes' own `before` and `after`, over the parameter in a moving window."""
    with np.errstate(all="ignore"):
        alone = each_alone(one.block, one.block.columns)
        noise = fit_level(alone, one.result.attrs.get("alpha", 0.05)).noise
    fitted = KERNELS[kernel].fit(Block.of(noise, one.block.members))
    marks = change_marks(one.result, chosen)
    starts = np.array(breaks_at(marks), int)
    before, after = (numbers(one.result, side)[chosen] for side in ("before", "after"))
    # Two neighbours disagree if a change between them was left out: each then has half the way.
    halves = ((starts[:-1] + starts[1:]) // 2)[~np.isclose(after[:-1], before[1:], atol=0)]
    levels = np.full(noise.shape[1], before[0] if len(starts) else fitted.estimate[0])
    for k, start in enumerate(starts):
        levels[start:] = after[k]
        if k + 1 < len(starts):
            levels[(start + starts[k + 1]) // 2 :] = before[k + 1]
    breaks = tuple(sorted([*starts.tolist(), *halves.tolist()]))
    return moving_view(fitted, label, fitted=one.while_observed(levels), breaks=breaks, marks=marks)
