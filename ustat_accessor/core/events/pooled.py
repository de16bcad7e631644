"""Shifts that several series share, although they are too faint to show in any one.

The series are first rid of their clear changes. Two tests then share the level:

- the calibrated CUSUM test of the table's mean, for a shift in most of the series;
- for a shift in a few, the largest sum over series of max(±z(u) - 1.5, 0)², against its sign-flip
  replicates (see `panel_test.flips`). The mean is regressed out first, so a common factor neither
  hides the shift nor passes for one. Thresholding for sparse change is Cho and Fryzlewicz's (2015).

`membership` says who took part. The search is repeated until neither test rejects.
"""

from typing import NamedTuple

import numpy as np

from ..dependence.long_run_variance import fit_spectrum
from ..methods.calibrated import calibrated_test
from ..numerics.arrays import Array, Bools, Floats, Ints
from ..numerics.lanes import LANES
from ..panel_test.flips import N_SPLITS, Flips, splits
from ..scan.findings import What
from .history import History, bin_means, packed, parts, regress_out, standardise
from .membership import fit_mixture
from .moves import MOVE, Changes, new_moves

FEWEST_SERIES = 3
# The flips see only 8 cosines, and whitening needs two bins for each of its 128.
_TESTED_BINS = 256
_THRESHOLD, _N_TILES, _MOST_ROUNDS = 1.5, 25, 5
# A shift of a few series by less than a standard error cannot be told from a slight misfit of the
# null law, which would add up over a large table.
_LEAST_IN_SOME = 1


class _Shift(NamedTuple):
    pvalue: float
    split: int  # the first bin after it
    direction: int


def pooled_moves(history: History, changes: Changes, pooled: Bools, alpha: float) -> Array:
    """Moves of the `pooled` series. With no change, there are any in a share `alpha` of tables."""
    series = np.flatnonzero(pooled)
    values, scale = np.empty((len(series), history.values.shape[1]), np.float32), history.scale
    scale = scale[series]
    for part in parts(len(series)):
        values[part], spread = standardise(_residuals(history, changes, series[part]))
        scale[part] *= spread
    moves, pvalue = [np.zeros(0, MOVE)], 0.0
    for _ in range(_MOST_ROUNDS):
        mean, own = _without_mean(values)
        general, some = _shift_of_mean(mean), _shifts_of_some(own)
        # A later round is no surer than those that led to it.
        pvalue = max(pvalue, 2 * np.nanmin([shift.pvalue for shift in (general, *some)]))
        if pvalue > alpha:
            break
        if 2 * general.pvalue <= alpha:
            starts = [general, *(shift for shift in some if shift.direction == general.direction)]
            first, members = _members(values, starts, 0, about_median=False)
        else:
            first, members = _members(own, some, _LEAST_IN_SOME, about_median=True)
        split, found = first.split, [(first._replace(pvalue=pvalue), members)]
        other = next(shift for shift in some if shift.direction != first.direction)
        if 2 * other.pvalue <= alpha:  # some may have risen as others fell
            other, opposite = _members(own, [other], _LEAST_IN_SOME, about_median=True)
            if abs(other.split - split) <= values.shape[1] / N_SPLITS:
                found.append((other._replace(pvalue=max(pvalue, 2 * other.pvalue)), opposite))
        if not members.any():
            break
        shape = _shape(values[members], split)
        sizes = regress_out(values, shape) * scale
        for shift, members in found:
            members &= shift.direction * sizes > 0
            moves.append(_as_moves(history, series[members], sizes[members], shape, shift.pvalue))
    return np.concatenate(moves)


def _residuals(history: History, changes: Changes, series: Ints) -> Floats:
    """About a mean for each stretch between clear changes, or a line if any piece slopes."""
    values, own = history.standardised[series].astype(float), Changes(*(a[series] for a in changes))
    of_level = own.clear()
    slopes = (of_level & (np.abs(own.slope_before) + np.abs(own.slope_after) > 0)).any(axis=1)
    rows, slots = np.nonzero(of_level & np.isfinite(own.change_index))
    bins, inside = np.divmod(own.change_index[rows, slots].astype(int), history.width)
    values[rows[inside > 0], bins[inside > 0]] = np.nan  # partly before and partly after
    starts = np.zeros(values.shape, bool)
    starts[:, 0] = starts[rows, bins] = True
    known = ~np.isnan(values) & of_level.any(axis=1)[:, None]
    piece, (row, t) = starts.cumsum().reshape(values.shape)[known], np.nonzero(known)

    def mean(x: Floats) -> Floats:
        return (np.bincount(piece, x) / np.maximum(np.bincount(piece), 1))[piece]

    y, x = values[known] - mean(values[known]), (t - mean(t.astype(float))) * slopes[row]
    values[known] = y - x * mean(x * y) / np.maximum(mean(x * x), 0.25)
    # Growth is seldom straight, and a slight curve that many series share would add up to a step.
    curved = values[slopes]
    regress_out(curved, np.linspace(-1, 1, values.shape[1]) ** 2)
    values[slopes] = curved
    return values


def _without_mean(values: Array) -> tuple[Floats, Array]:
    """The table's mean, scaled to stay level as series come and go, and what it leaves of each."""
    known = ~np.isnan(values)
    counts = known.sum(axis=0)
    mean = values.sum(axis=0, where=known, dtype=float) / np.where(counts > 0, counts, np.nan)
    own = values.copy()
    regress_out(own, mean)
    return mean * np.sqrt(counts), own


def _shift_of_mean(mean: Floats) -> _Shift:
    mean = standardise(mean[None])[0]
    rows, lengths, _ = packed(mean)
    pvalue, z = calibrated_test(rows, lengths)[1][0], _cusums(mean)[0]
    split = int(np.abs(z).argmax())
    return _Shift(float(pvalue), split, 1 if z[split] > 0 else -1)


def _shifts_of_some(values: Array) -> list[_Shift]:
    """The likeliest rise and the likeliest fall. Each p-value allows for both being sought."""
    width = -(-values.shape[1] // _TESTED_BINS)
    n_bins = -(-values.shape[1] // width)
    # The signs are the same at every call, so that the events are too.
    multipliers = np.random.default_rng(0).standard_normal((_N_TILES, n_bins, LANES), np.float32)
    multipliers[0, :, 0] = 1  # the data themselves
    sums = np.zeros((_N_TILES, 2, N_SPLITS, LANES))
    for part in parts(len(values)):
        rows, lengths, positions = packed(bin_means(values[part], width))
        if (tested := lengths > 0).any():
            flips = Flips(rows[tested], lengths[tested], positions[tested], n_bins, _THRESHOLD)
            sums += [flips.by(tile)[:2] for tile in multipliers]
    sums = np.concatenate(list(sums), axis=2)  # (direction, split, replicate)
    sums -= sums.mean(axis=(0, 2), keepdims=True)
    highest, observed = sums.max(axis=(0, 1)), sums[..., 0]
    return [
        _Shift(np.mean(highest >= own.max()), splits(n_bins)[own.argmax()] * width, sign)
        for own, sign in zip(observed, (1, -1), strict=True)
    ]


def _cusums(values: Array) -> Array:
    """For each bin, the mean from there on less that before, over its s.d. in unit white noise."""
    known = ~np.isnan(values)
    filled = np.where(known, values, 0)
    n = np.maximum(known.sum(axis=1, keepdims=True), 1)
    sums, k = filled.cumsum(axis=1) - filled, known.cumsum(axis=1) - known
    contrast = filled.sum(axis=1, keepdims=True) * k / n - sums
    return contrast / np.sqrt(np.where((k > 1) & (k < n - 1), k * (n - k) / n, np.inf))


def _long_run_sd(values: Array, split: int) -> Floats:
    """About a step at `split`. It is infinite for a series that cannot be measured."""
    variances = []
    for part in parts(len(values)):
        rows, lengths, positions = packed(values[part])
        step = (positions >= split).astype(float)
        variances.append(fit_spectrum(rows, lengths, step).long_run_variance().variance)
    return np.sqrt(np.nan_to_num(np.concatenate(variances), nan=np.inf))


def _members(
    values: Array, starts: list[_Shift], least_size: float, about_median: bool
) -> tuple[_Shift, Bools]:
    """From the likeliest of `starts`, the mixture and the date are each fitted in turn."""
    z = np.concatenate([_cusums(values[part]).astype(np.float32) for part in parts(len(values))])
    z /= _long_run_sd(values, min(starts).split)[:, None]
    if about_median:  # taking out the mean has moved the other series the other way
        z -= np.median(z, axis=0)
    mixture, shift = max((fit_mixture(s.direction * z[:, s.split], least_size), s) for s in starts)
    z *= shift.direction
    for _ in range(2):
        sums = [np.log1p(mixture.odds(z[part])).sum(axis=0) for part in parts(len(z))]
        split = int(np.sum(sums, axis=0).argmax())
        mixture = fit_mixture(z[:, split], least_size)
    return shift._replace(split=split), mixture.members(z[:, split])


def _shape(members: Array, split: int) -> Floats:
    """A unit step at `split`, or a line from 0 to 1 if that fits the members' mean better."""
    n = members.shape[1]
    step, line = (np.arange(n) >= split).astype(float), np.linspace(0, 1, n)
    left = np.tile(_without_mean(members)[0], (2, 1))
    regress_out(left[:1], step), regress_out(left[1:], line)
    return line if np.nansum(left[1] ** 2) < np.nansum(left[0] ** 2) else step


def _as_moves(history: History, series: Ints, sizes: Floats, shape: Floats, pvalue: float) -> Array:
    """The sizes came from residuals, so a step stands only as far as the data bear it out."""
    split, values = int(np.argmax(shape > 0)), history.values[series]
    is_step, reach = shape[split] == 1, len(shape) // 5
    is_logged = history.is_logged[series]
    sides = (values[:, max(split - reach, 0) : split], values[:, split : split + reach])
    before, after = map(_mean, sides if is_step else (values, values))
    sizes = np.where(is_logged, before * np.expm1(sizes * is_logged), sizes)
    moves = new_moves(series, start=np.nan, stop=np.nan, pvalue=pvalue)
    if is_step:
        moves["what"], moves["start"], moves["stop"] = What.LEVEL, *[split * history.width] * 2
        sizes = sizes * np.clip((after - before) / sizes, 0, 1)
    else:
        moves["what"], moves["slope_after"] = What.TREND, sizes / (history.n_rows - 1)
        before = before - sizes / 2
    moves["before"], moves["after"] = before, before + sizes
    return moves[np.abs(sizes) > 0]


def _mean(values: Floats) -> Floats:
    known = ~np.isnan(values)
    return values.sum(axis=1, where=known) / np.where(known.any(axis=1), known.sum(axis=1), np.nan)
