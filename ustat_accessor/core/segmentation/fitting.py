"""Fits a block's series: chooses each one's scale, sets its outliers aside, and searches it.

`fit_level` makes the `Fit` of a series' level. `fit_rows` does the same for any scores whose mean
follows a parameter.
"""

import itertools
from dataclasses import replace

import numpy as np

from ..data.block import Block
from ..data.sample import Sample
from ..dependence.long_run_variance import fit_spectrum
from ..dependence.reversion import LIKELY_RETURNS, unit_root
from ..kernels import KERNELS
from ..kernels.algorithms.rows import centred, inside, row_means
from ..methods.calibrated import calibrated_test
from ..numerics.arrays import Array, Bools, Floats, Ints
from ..preprocess.outliers import screen
from ..preprocess.scale import compare_scales
from . import description
from .fit import Fit, row_range, unit_times
from .jumps import Jumps, find_jumps
from .pieces import KNOT, SLOPE, Knots, knots_at
from .search import Search, run_searches
from .series import Options, Stretch

# n(1 - ρ) of a walk about a line stays under Dickey and Fuller's 1% point (Fuller 1976, table
# 8.5.1), and each change that is fitted to it adds some more. A series under the first pair of
# limits is a walk. One under the second may be, and its noise is best seen in its increments.
# `python -m benchmarks.studies scan-basis` counts the series that are misjudged.
_IS_WALK, _WANDERS = (29.5, 10), (40, 30)


def fit_level(block: Block, options: Options) -> tuple[Fit, Sample]:
    """Of a block whose cycles are out, and whose every series is one column.

    The sample says where each place lies on the time axis.
    """
    mean = KERNELS["mean"].fit(block)
    sample, lengths = mean.sample, mean.lengths
    times = np.append(block.times.elapsed, 0.0)[sample.positions]
    columns, offsets = block.columns[block.members[:, 0]], block.offsets[block.members[:, 0]]
    rows = np.take_along_axis(np.pad(columns, ((0, 0), (0, 1))), sample.positions, axis=1)
    rows = np.where(inside(lengths, rows.shape[1]), rows, np.nan)
    is_log = compare_scales(rows)[0] & (offsets == 0)
    fit = replace(fit_rows(np.nan_to_num(rows), times, lengths, options), offsets=offsets)
    if not len(own := np.flatnonzero(is_log & (lengths > 0))):
        return fit, sample
    logged = fit_rows(np.nan_to_num(np.log(rows[own])), times[own], lengths[own], options)
    logged = _unbiased(replace(logged, is_log=is_log[own]))
    # A line on either scale is a curve on the other, so the plot decides between them.
    plain = fit.take(own)
    wins = _misfit(logged, plain) <= _misfit(plain, plain)
    chosen = np.arange(len(rows))
    chosen[own[wins]] = len(rows) + np.flatnonzero(wins)
    return fit.joined(logged).take(chosen), sample


def within_range(fit: Fit, given: Block) -> Fit:
    """Seasonal adjustment can take values outside the range of the data, but not a size."""
    columns = given.columns[given.members[:, 0]]
    ends = np.transpose(row_range(columns, np.isfinite(columns)))
    return replace(fit, bounds=ends + given.offsets[given.members[:, :1]])


def _misfit(fit: Fit, plain: Fit) -> Floats:
    """The share of the variance that it leaves in a plain plot, plus its changes' penalties."""
    is_used, unit = plain.known & ~plain.is_outlier, np.abs(plain.limits).max(axis=0)[:, None]
    values, lines = plain.values / unit, fit.in_data_units(fit.lines, np.arange(len(unit))) / unit
    left = ((values - lines) ** 2).mean(axis=1, where=is_used) / values.var(axis=1, where=is_used)
    return left + description.PROMINENCE.share * fit.n_changes


def fit_rows(rows: Floats, times: Floats, lengths: Ints, options: Options) -> Fit:
    """Of rows[s, :lengths[s]], which are finite, on a plain scale."""
    min_sizes = np.minimum(np.clip(lengths // 5, 2, 5), options.min_size or 5)
    known, t, count = inside(lengths, rows.shape[1]), unit_times(times, lengths), len(rows)
    unit = np.ldexp(1.0, np.frexp(np.abs(rows).max(axis=1, keepdims=True))[1] - 1)
    screened = screen(scaled := rows / unit, lengths, min_sizes - 1)
    lowest, highest = (end[:, None] for end in row_range(screened.clipped, known))
    y, unclipped, level = (
        np.where(known, (x - lowest) / np.where(highest > lowest, highest - lowest, 1.0), 0.0)
        for x in (screened.clipped, np.clip(scaled, lowest, highest), screened.level)
    )
    jumps, residuals = find_jumps(y, level, lengths, options.alpha), centred(y, lengths)
    edges = np.searchsorted(jumps.series, np.arange(count + 1)).tolist()
    cusum_pvalues = np.nan_to_num(calibrated_test(residuals, lengths)[1], nan=1.0)
    squares = row_means(residuals**2, lengths)[:, 0] * lengths

    root = unit_root(y, lengths)
    may_wander = root.wanders(LIKELY_RETURNS)
    if options.aspect in ("spread", "dependence"):
        may_wander |= description.has_spells(residuals, lengths)
    searches, parts = {}, []
    for s in np.flatnonzero(lengths).tolist():
        n, own = int(lengths[s]), slice(edges[s], edges[s + 1])
        whole = Stretch(y[s, :n], unclipped[s, :n], t[s, :n], 0, n, int(min_sizes[s]), options)
        searches[s] = search = Search(whole, cusum_pvalues[s], may_wander[s])
        parts += search.start(Jumps._make(x[own] for x in jumps) if own.start < own.stop else None)
    run_searches(parts)

    def of_each(name: str, blank: float) -> Array:
        values = [getattr(searches.get(s), name, blank) for s in range(count)]
        return np.array(values, type(blank))

    unexplained, n_significant = of_each("unexplained", 0.0) / squares, of_each("n_significant", 0)
    is_walk, wanders = (
        root.wanders(least + each * n_significant, unexplained=unexplained) & (lengths > 0)
        for least, each in (_IS_WALK, _WANDERS)
    )

    each, inflation, degrees = _finished(searches, lengths, is_walk)
    fit = Fit(
        lengths=lengths,
        times=times,
        values=rows,
        is_outlier=screened.is_outlier & known,
        knots=np.concatenate([np.zeros(0, KNOT), *each], dtype=KNOT),
        owners=np.repeat(np.array([*searches], np.int64), [len(knots) for knots in each]),
        lines=rows,
        is_log=np.zeros(count, bool),
        offsets=np.zeros(count),
        bounds=np.tile([-np.inf, np.inf], (count, 1)),
        pvalue=of_each("pvalue", np.nan),
        is_steady=of_each("is_steady", True),
        wanders=wanders,
        prefers_line=of_each("prefers_line", False),
        inflation=inflation,
        degrees=degrees,
        options=options,
    )
    # An outlier takes its line's value, so that it moves nothing.
    fit = fit.measured(np.where(fit.is_outlier, screened.level * unit, rows))
    if fit.is_outlier.any():
        fit = fit.measured(np.where(fit.is_outlier, fit.lines, rows))
    return replace(fit, values=rows)


def _finished(
    searches: dict[int, Search], lengths: Ints, is_walk: Bools
) -> tuple[list[Knots], Floats, Floats]:
    """Each search's final knots, and the `inflation` and `degrees` of each series' noise."""
    found = {s: knots for s, own in searches.items() if (knots := own.knots()) is not None}
    inflation, degrees, shaped = np.ones(len(lengths)), lengths.astype(float), list(found)
    if shaped:
        residuals = np.zeros((len(shaped), lengths.max()))
        for row, s in zip(residuals, shaped, strict=True):
            row[: lengths[s]] = searches[s].whole.fit(found[s])[0]
        variances, freedoms = fit_spectrum(residuals, lengths[shaped]).long_run_variance()
        plain = row_means(centred(residuals, lengths[shaped]) ** 2, lengths[shaped])[:, 0]
        inflation[shaped] = np.where(variances > 0, variances / plain, 1.0)
        degrees[shaped] = np.where(variances > 0, freedoms, lengths[shaped])
        for s, variance in zip(shaped, np.fmax(variances, 1e-12).tolist(), strict=True):
            found[s] = searches[s].finish(found[s], variance, is_walk[s])
    each = [found[s] if s in found else knots_at([], lengths[s]) for s in searches]
    return each, inflation, degrees


def _unbiased(fit: Fit) -> Fit:
    """Raise the lines of logarithms so that they follow the mean (Duan's smearing estimate).

    Pieces that meet are raised together, and a flat piece between two steps is then its mean.
    """
    for s in np.flatnonzero(fit.is_log & (fit.lengths > 0)).tolist():
        knots = fit.knots_of(s)
        apart = np.flatnonzero(knots["kind"] != SLOPE)
        for first, last in itertools.pairwise(apart):
            own = slice(knots["end"][first], knots["begin"][last])
            is_used = ~fit.is_outlier[s, own]
            if is_used.any() and not knots["is_jump"][[first, last]].any():
                given, line = (np.exp(x[s, own][is_used]).sum() for x in (fit.values, fit.lines))
                knots["value"][first:last] += np.log(given / line)
                fit.lines[s, own] += np.log(given / line)
    return fit
