"""Level, slope, trend and spread in each series, or dependence in each pair."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..data.block import Block
from ..data.status import MIN_LENGTH
from ..diagnostics import Caution
from ..numerics.arrays import Array, Bools, Floats
from ..preprocess.season import Request, remove_cycles
from ..scan.events import bends_before_trends, follows_level, one_for_each_event
from ..scan.findings import Basis, Candidates, What, strongest, tabulated
from ..scan.level import Level, fit_level
from ..scan.noise import search_dependence, search_spread
from ..scan.trends import drifts, trends
from ..statistic import Statistic
from .change_points import without_held_values


@dataclass(frozen=True)
class ScanOptions:
    alpha: float
    season: Request
    max_changes: int
    slope_unit: float  # in units of elapsed time
    min_difference: float
    min_share: float  # of `before`


def scan_series(
    fitted: Statistic, *, options: ScanOptions, given: Block, **_: Any
) -> dict[str, Any]:
    """`fitted` is the mean, of a block without its cycles."""
    if given.columns.shape[1] < MIN_LENGTH:
        given = _blank(given)
        fitted = fitted.kernel.fit(given)
    tested = fitted.lengths > 0
    block = without_held_values(fitted.sample.block, given)
    block = replace(block, columns=np.where(tested[:, None], block.columns, np.nan))
    level, columns = fit_level(block, options.alpha), block.columns + block.offsets[:, None]
    is_steady = level.basis == Basis.VALUES
    lowest = np.fmin.reduce(given.columns, axis=1, initial=np.inf) + given.offsets

    steps = level.search.candidates(What.LEVEL)
    steps, (bends, drift) = steps.take(is_steady[steps.series]), drifts(level, columns)
    moves = steps.joined(level.jumps, bends.sharing_one_test())
    moves = moves.take(np.argsort(moves.series, kind="stable"))
    search = search_spread(block, level.noise, options.season, options.alpha)
    spread = search.candidates(What.SPREAD).sharing_one_test()
    # Besides the searches: the trend, and the jumps of a walk.
    n_tests = moves.count_tests(tested) + spread.count_tests(tested) + tested + ~is_steady

    has_scale = (is_steady & (lowest >= 0))[:, None]
    is_echo = follows_level(search, spread, np.where(has_scale, level.search.fitted, np.nan))
    spread = spread.take(~is_echo & search.agrees_with(spread))
    keeps_move, keeps_spread = one_for_each_event(moves, spread)
    found = moves.claiming(keeps_move).joined(spread.take(keeps_spread), trends(level), drift)

    arrays, is_capped = _reported(found.take(found.pvalue <= options.alpha), tested, options)
    ends = np.stack([0 * fitted.lengths, fitted.lengths - 1], axis=1)
    start, end = fitted.sample.position_of(np.where(tested[:, None], ends, -1)).T
    is_held = np.isfinite(block.columns).sum(axis=1) < fitted.lengths
    return {
        **arrays,
        "basis": level.basis,
        **_last_line(level, options.slope_unit),
        "lowest": np.where(tested, lowest, np.nan),
        "start_index": start,
        "end_index": end,
        "n_tests": n_tests.astype(np.int32),
        "caution": np.where(is_capped, Caution.CAPPED, 0),
        "allowed": np.where(is_held, Caution.HELD_VALUES, 0) | ~is_steady * Caution.WANDERING,
        **dict.fromkeys(("scores", "residuals"), _packed_like(fitted, level.noise)),
    }


def scan_pairs(fitted: Statistic, *, options: ScanOptions, **_: Any) -> dict[str, Any]:
    """`fitted` is of a block as it was given. Each column's level is fitted once."""
    given, tested = fitted.sample.block, fitted.lengths > 0
    given = given if given.columns.shape[1] >= MIN_LENGTH else _blank(given)
    alone = replace(given, members=np.arange(len(given.columns))[:, None], omit_missing=True)
    block = without_held_values(remove_cycles(alone, options.season)[0], alone)
    level = fit_level(block, options.alpha)
    paired = replace(block, members=given.members)
    search = search_dependence(paired, level.noise, options.season, options.alpha)
    found = search.candidates(What.DEPENDENCE)
    found = found.take(tested[found.series] & search.agrees_with(found))
    tested &= search.scores.lengths > 0
    arrays, is_capped = _reported(found, tested, options)
    return {
        **{name: array for name, array in arrays.items() if not name.startswith("slope")},
        "basis": level.basis[given.members].max(axis=1),
        "n_tests": found.count_tests(tested).astype(np.int32),
        "pair_caution": np.where(is_capped, Caution.CAPPED, 0).astype(np.int16),
    }


def _blank(block: Block) -> Block:
    """For a block too short to search: one that is long enough, and holds nothing."""
    return Block.of(np.full((len(block.columns), MIN_LENGTH), np.nan), block.members)


def _reported(
    found: Candidates, tested: Bools, options: ScanOptions
) -> tuple[dict[str, Array], Bools]:
    """The table of candidates, and which series had more than it holds."""
    least = np.maximum(options.min_difference, options.min_share * np.abs(found.before))
    found = bends_before_trends(found.claiming(~(np.abs(found.after - found.before) < least)))
    counts = np.bincount(found.series[~np.isnan(found.claim)], minlength=len(tested))
    kept = strongest(found, options.max_changes)
    arrays = tabulated(kept, len(tested), options.max_changes, options.slope_unit)
    return arrays, counts > options.max_changes


def _last_line(level: Level, slope_unit: float) -> dict[str, Floats]:
    scores, lines = level.search.scores, level.search.lines
    last = np.flatnonzero(np.diff(lines.regimes.series, append=-1))
    last = last[level.basis[lines.regimes.series[last]] == Basis.VALUES]
    series, (value, slope) = lines.regimes.series[last], np.full((2, len(level.basis)), np.nan)
    value[series] = lines.at(last, scores.times[series, scores.lengths[series] - 1])
    slope[series] = lines.slope[last] * slope_unit
    return {"final_value": value, "final_slope": slope}


def _packed_like(fitted: Statistic, along_time: Floats) -> Floats:
    return np.nan_to_num(np.take_along_axis(along_time, fitted.sample.positions, axis=1))
