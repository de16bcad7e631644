"""The panels that show one series, or one pair, of a scan."""

from dataclasses import replace

import numpy as np

from ..core.analyses.scan import fit_with_basis
from ..core.data.block import Block
from ..core.kernels import KERNELS
from ..core.numerics.arrays import Bools
from ..core.preprocess.scale import remove_scaled_cycles
from ..core.preprocess.season import read_season
from ..core.scan.findings import Basis, What
from ..core.scan.noise import noise_of
from ..results.scan import regime_changes
from ..results.schema import recorded_season
from .replay import Replay, number, numbers
from .view import View
from .views import LOW, breaks_at, change_marks, data_view, moving_view, sharp_steps

_SPREAD_OF = {Basis.VALUES: "", Basis.INCREMENTS: "increments", Basis.LOG_RETURNS: "log returns"}


def of_scan(one: Replay) -> list[View]:
    """The level; and the spread or the dependence of the noise about it, if that changed."""
    one.require_same_values()
    result = one.result
    what, strong = numbers(result, "what"), numbers(result, "strong") == 1
    is_shown = strong | (numbers(result, "visible") == 1)
    if len(one.series.values) > 1:
        found = _of_noise(one, what == What.DEPENDENCE, is_shown, "spearman", "rank correlation")
        return [data_view(one, height=LOW, marks=found.marks), replace(found, is_main=True)]
    marks = change_marks(result, is_shown & np.isin(what, [What.LEVEL, What.SLOPE]))
    fitted = one.fitted(regime_changes(result, with_visible=True))
    level = data_view(one, fitted=fitted, breaks=sharp_steps(result, marks), marks=marks)
    if not (is_spread := what == What.SPREAD)[is_shown].any():
        return [level]
    of = _SPREAD_OF[Basis(int(number(result, "basis")))]
    spread = _of_noise(
        one, is_spread, is_shown, "std", "standard deviation" + f" of {of}" * bool(of)
    )
    is_first = bool(is_spread[numbers(result, "rank").argmin()])
    height = LOW * 1.5 if is_spread[is_shown].all() else spread.height
    return [replace(level, height=height), replace(spread, is_main=is_first)]


def _of_noise(one: Replay, chosen: Bools, is_shown: Bools, kernel: str, label: str) -> View:
    """The changes' own `before` and `after`, over the parameter in a moving window."""
    with np.errstate(all="ignore"):
        alone = replace(one.given, members=np.arange(len(one.given.columns))[:, None])
        adjusted = remove_scaled_cycles(alone, read_season(recorded_season(one.result)))[0]
        level, sample, basis = fit_with_basis(adjusted, one.result.attrs.get("alpha", 0.05))
        lines = sample.on_time_axis(
            level.in_data_units(level.lines, alone.members[:, 0]), level.lengths
        )
        noise = noise_of(level, sample, basis).columns
        noise = noise * np.where((level.is_log & ~level.wanders)[:, None], lines, 1.0)
    fitted = KERNELS[kernel].fit(Block.of(noise, one.block.members))
    marks = change_marks(one.result, chosen & is_shown)
    starts = np.array(breaks_at(change_marks(one.result, chosen)), int)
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
