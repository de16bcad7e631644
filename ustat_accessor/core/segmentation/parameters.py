"""The `Fit` of any kernel's parameter: search some scores, then measure each piece by the kernel.

Scores are numbers, one for each observation, whose mean follows the parameter and which no few
values decide. Spread and dependence are measured about the fitted level. A piece is then measured
by its pseudo-values, the kernel's estimate on that piece plus each observation's influence.
"""

from dataclasses import replace

import numpy as np

from ..data.block import Block
from ..data.sample import Sample
from ..data.status import MIN_LENGTH, MIN_LENGTH_TO_ESTIMATE
from ..diagnostics.signs import holds_values
from ..kernels import KERNELS
from ..kernels.algorithms.rows import centred, inside, row_means
from ..numerics.arrays import Bools, Floats, Ints, read_only
from ..preprocess.medians import order_statistic
from ..statistic import Kernel
from .changes import Changes, changes_of
from .fit import Fit
from .fitting import fit_level, fit_rows, within_range
from .pieces import STEP, Knots
from .series import Options

# Influence values are left about linear within this share of the range between the outer octiles.
_KNEE = 0.75
# A normal law's interquartile range times this is what a change of 1 in its ranks' share moves it.
_RANK_TO_QUARTILES = 2.63
# A weaker autocorrelation leaves under a tenth of that in the squares. Taking it out would only
# break the ties among counts.
_WEAK = 0.3
# Months filled in by the day differ in length by a tenth.
_REGULAR = 1.15


def fit_parameter(
    kernel: Kernel, block: Block, given: Block, options: Options
) -> tuple[Fit, Changes, Sample]:
    """`block` is `given` less its cycles. The changes are those that can be reported."""
    if kernel.aspect == "level":
        fit, sample = fit_level(block, options)
        fit = within_range(fit if kernel == KERNELS["mean"] else _other_level(kernel, fit), given)
        changes = changes_of(fit)
        return fit, changes.take((changes.size > 0) | (kernel == KERNELS["mean"])), sample
    searched = block
    if kernel.aspect in ("spread", "dependence"):
        searched, block = _about_level(block, [True, False])
    if kernel.aspect == "spread":
        sample, scores = kernel.sample(block), spread_scores(kernel.sample(searched))[:, None]
    else:
        fitted = kernel.fit(block)
        sample = replace(fitted.sample, lengths=fitted.lengths)
        scores = influence_scores(fitted.change_scores, sample.lengths)
    fit = fit_scores(scores, sample, options._replace(aspect=kernel.aspect))
    bounds = np.tile(kernel.bounds, (len(fit.lengths), 1))
    measured = replace(measured_by(kernel, fit, sample), bounds=bounds)
    changes = changes_of(measured)
    if kernel.aspect is not None and kernel.estimable:
        changes = changes.take(move_alike(changes, changes_of(fit)))
    return measured, changes, sample


def about_level(block: Block) -> Block:
    """Each column less its significant steps and slopes. One that has none stays as it is.

    Values within a ramp have no level of their own, and become missing.
    """
    return _about_level(block, [None])[0]


def _about_level(block: Block, clipping: list[bool | None]) -> list[Block]:
    """A block for each way to treat outliers: as in `residuals_with_outliers`, or None to keep."""
    alone = replace(block, members=np.arange(len(block.columns))[:, None], omit_missing=True)
    fit, sample = fit_level(replace(alone, offsets=0 * block.offsets), Options(with_visible=False))
    is_shaped = (
        np.bincount(fit.owners, fit.knots["is_sloped"], len(fit.lengths)) + fit.n_changes > 0
    )
    blocks = []
    for are_clipped in clipping:
        is_moved = is_shaped | (fit.is_outlier.any(axis=1) & (are_clipped is not None))
        if not is_moved.any():
            blocks.append(block)
            continue
        left = fit.residuals_with_outliers(bool(are_clipped))
        if are_clipped is None:
            left = np.where(fit.is_outlier, fit.values - fit.lines, left)
        left = np.where(fit.is_log[:, None], np.exp(fit.lines) * np.expm1(left), left)
        left[within_ramps(fit, fit.knots["kind"] > 0)] = np.nan
        columns = np.where(is_moved[:, None], sample.on_time_axis(left, fit.lengths), block.columns)
        blocks.append(replace(block, columns=read_only(columns), omit_missing=True))
    return blocks


def within_ramps(fit: Fit, chosen: Bools, extra: int = 0) -> Bools:
    """(series, place): the ramps of the chosen knots, and `extra` places after each."""
    edges = np.zeros((len(fit.lengths), fit.values.shape[1] + 1 + extra), np.int8)
    np.add.at(edges, (fit.owners[chosen], fit.knots["begin"][chosen]), 1)
    np.add.at(edges, (fit.owners[chosen], fit.knots["end"][chosen] + extra), -1)
    return edges.cumsum(axis=1)[:, : fit.values.shape[1]] > 0


def spread_scores(sample: Sample) -> Floats:
    """arcsinh of each innovation's size over the mean size: a large one counts by its logarithm."""
    rows = centred(sample.values[:, 0], sample.lengths)
    sizes = np.abs(innovations(rows / np.abs(rows).max(axis=1, keepdims=True), sample.lengths))
    mean = row_means(sizes, sample.lengths)
    median = order_statistic(sizes, sample.lengths, sample.lengths // 2)
    # A loud burst must not set the scale, nor may the ties among counts.
    return np.nan_to_num(np.arcsinh(sizes / np.clip(3 * median, mean / 8, mean)))


def innovations(rows: Floats, lengths: Ints) -> Floats:
    """Of an AR(1), for centred rows. Else one slow swing would pass for a spell of loud noise."""
    products = row_means(rows * np.roll(rows, -1, axis=1), lengths)
    phi = np.nan_to_num(products / row_means(rows**2, lengths))
    phi[np.abs(phi) < _WEAK] = 0
    whitened = np.c_[
        rows[:, :1] * np.sqrt(np.maximum(1 - phi**2, 0)), rows[:, 1:] - phi * rows[:, :-1]
    ]
    return np.where(inside(lengths, rows.shape[1]), whitened, 0.0)


def influence_scores(scores: Floats, lengths: Ints) -> Floats:
    """(series, channel, place), with their tails drawn in by arcsinh."""
    known = inside(lengths, scores.shape[2])[:, None]
    ordered, last = np.sort(np.where(known, scores, np.inf), axis=2), np.maximum(lengths - 1, 0)
    places = np.stack(
        [0 * last, lengths // 8, last // 2, lengths // 2, last - lengths // 8, last], 1
    )
    chosen = np.take_along_axis(ordered, places[:, None], axis=2)
    lowest, low, below, above, high, highest = np.moveaxis(chosen, 2, 0)[..., None]
    spread = np.where(high - low > 1e-9 * (highest - lowest), high - low, highest - lowest)
    drawn_in = np.arcsinh((scores - (below + above) / 2) / (_KNEE * spread))
    return np.where(known & (spread > 0), drawn_in, 0.0)


def fit_scores(scores: Floats, sample: Sample, options: Options) -> Fit:
    """Of (series, channel, place). Each channel has an equal share of the error rate."""
    count, channels, width = (scores.shape[axis] for axis in range(3))
    times = np.append(sample.block.times.elapsed, 0.0)[sample.positions].repeat(channels, axis=0)
    lengths = (sample.lengths[:, None] * scores.any(axis=2)).ravel()
    own = options._replace(alpha=options.alpha / channels)
    fit = fit_rows(scores.reshape(-1, width), times, lengths, own)
    if channels == 1:
        return fit
    fit.knots["pvalue"] = np.minimum(fit.knots["pvalue"] * channels, 1)
    pvalues = np.minimum(fit.pvalue * channels, 1)
    order = np.argsort(fit.pvalue.reshape(count, channels)) + channels * np.arange(count)[:, None]
    merged = [_merged([fit.knots_of(s) for s in row.tolist()], options.alpha) for row in order]
    return replace(fit, pvalue=pvalues, options=options).take(order[:, 0]).with_knots(merged)


def _merged(channels: list[Knots], alpha: float) -> Knots:
    """The first's knots, and the others' significant ones that cannot be the same changes."""
    knots = channels[0]
    for new in np.concatenate([own[own["pvalue"] <= alpha] for own in channels], dtype=knots.dtype):
        margin = MIN_LENGTH // 2
        if not (
            (knots["lower"] <= new["upper"] + margin) & (new["lower"] <= knots["upper"] + margin)
        )[1:-1].any():
            knots = np.insert(knots, np.searchsorted(knots["begin"], new["begin"]), new)
    return knots


def measured_by(kernel: Kernel, fit: Fit, sample: Sample, base: Floats | float = 0.0) -> Fit:
    """The same pieces, through the kernel's pseudo-values plus `base`."""
    pieces = fit.pieces
    series, start, stop = (
        fit.owners[pieces],
        fit.knots["end"][pieces],
        fit.knots["begin"][pieces + 1],
    )
    values = np.full(fit.values.shape, np.nan)
    for rows, block in sample.stretches(series, start, stop):
        own = kernel.sample(block, MIN_LENGTH_TO_ESTIMATE)
        pseudo = np.zeros(own.positions.shape)
        if kernel.estimable:
            fitted = kernel.statistic(own)
            pseudo += fitted.estimate[:, None] + np.nan_to_num(fitted.scaled(fitted.influence))
        else:
            pseudo += kernel.describe(own)[:, None]
        # A kernel with lags has fewer observations than the piece has rows.
        row, place = np.nonzero(inside(own.n_obs, own.positions.shape[-1]))
        mean = row_means(pseudo, own.n_obs)[:, 0]
        for i, piece in enumerate(rows):
            values[series[piece], start[piece] : stop[piece]] = mean[i]
        values[series[rows][row], start[rows][row] + own.positions[row, place]] = pseudo[row, place]
    values += base
    fit = replace(fit, is_outlier=np.zeros(values.shape, bool), knots=fit.knots.copy())
    fit.knots["is_jump"] = False
    fit = fit.measured(np.nan_to_num(values))
    return replace(fit, values=np.where(np.isnan(values), fit.lines, values))


def move_alike(measured: Changes, of_scores: Changes) -> Bools:
    """For each change: whether the kernel's own estimates go the way that the scores do."""
    ours, theirs = (each.after - each.before for each in (measured, of_scores))
    return (ours * theirs > 0) | (measured.kind != STEP)


def _other_level(kernel: Kernel, mean: Fit) -> Fit:
    """The scores are the mean's lines plus the kernel's influence about them.

    Unlike the influence of the data themselves, that keeps a straight trend straight.
    """
    values = np.where(mean.known, mean.values, np.nan)
    about = kernel.fit(Block.of(np.where(mean.residuals == 0, 0.0, values - mean.lines)))
    if kernel.estimable:
        influence = about.scaled(about.influence)
    else:  # ranks have no units, and their regimes are described by medians
        ordered, each = np.sort(values - mean.lines, axis=1), np.arange(len(values))
        spread = ordered[each, 3 * mean.lengths // 4] - ordered[each, mean.lengths // 4]
        shares = about.influence / (2 * np.abs(about.influence).max(axis=1, keepdims=True))
        influence, kernel = shares * _RANK_TO_QUARTILES * spread[:, None], KERNELS["median"]
    scores = np.where(mean.known, mean.lines + np.nan_to_num(influence), 0.0)
    fit = fit_rows(scores, mean.times, mean.lengths, mean.options)
    fit = replace(fit, is_log=mean.is_log, offsets=mean.offsets)
    return measured_by(kernel, fit, kernel.sample(Block.of(values - fit.lines)), fit.lines)


def without_held_values(block: Block, given: Block) -> Block:
    """A value that is held, as by a forward fill, is one observation. Else each is a regime.

    Long runs of unequal lengths are no fill, but an exact staircase.
    """
    if block.members.shape[1] > 1:
        return block
    columns = block.columns
    for row in np.flatnonzero(holds_values(given.columns, np.isfinite(given.columns).sum(axis=1))):
        repeats = np.diff(given.columns[row], prepend=np.nan) == 0
        runs = np.diff(np.flatnonzero(~repeats & np.isfinite(given.columns[row])))[1:]
        if len(runs) >= 2 * MIN_LENGTH and (
            np.median(runs) < MIN_LENGTH or runs.max() < _REGULAR * runs.min()
        ):
            columns = columns.copy() if columns is block.columns else columns
            columns[row, repeats] = np.nan
    if columns is block.columns:
        return block
    return replace(block, columns=read_only(columns), omit_missing=True)
