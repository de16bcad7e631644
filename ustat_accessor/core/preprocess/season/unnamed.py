"""Cycles of lengths that no label names: found, measured, and kept only if they are clear."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...data.times import Times
from ...numerics.arrays import Bools, Floats, Ints
from .dials import JITTER, Dial
from .fit import Fit
from .level import running_level
from .search import clear_lengths

# The least variance of a cycle over that of the noise. Less is mostly another cycle's drift.
_LEAST_SHARE = 0.1
# Fitted. A length is corrected if its error makes up this share of what the cycle leaves.
_SLIP_SHARE = 0.1
# Two levels that alternate are regimes if the shorter lasts this long, unless they do so both
# more often and faster than this.
_REGIME_ROWS, _MANY_TURNS, _FAST_PERIOD = 5, 25, 48


class Found(NamedTuple):
    own: Ints  # the rows that were fitted with this length
    real: Bools  # which of them have the cycle
    length: float
    fit: Fit


class Ruler:
    """What lengths are measured in: rows, or numeric labels on a lattice that lacks some rows."""

    def __init__(self, times: Times) -> None:
        self.times, self._dials = times, dict[float, Dial]()
        self._step, self._places = 1.0, np.arange(len(times.elapsed))
        self._by_labels = False
        if times.days_per_year is None and not times.counted and len(times.elapsed) > 1:
            steps = np.diff(times.elapsed)
            counts = np.rint(steps / np.median(steps))
            step = steps.sum() / counts.sum()
            if (
                len(steps) < counts.sum() < 4 * len(steps)
                and np.abs(steps / step - counts).max() < JITTER
            ):
                self._step, self._by_labels = float(step), True
                self._places = np.r_[0, np.cumsum(counts)].astype(np.int64)

    def dial(self, length: float) -> Dial:
        if length not in self._dials:
            if len(self._dials) > 15:
                self._dials.clear()
            self._dials[length] = Dial.of(length, self.times, self._step * self._by_labels)
        return self._dials[length]

    def lengths_in(self, rows: Floats, steady: Floats) -> Floats:
        if not self._by_labels:
            return clear_lengths(rows, steady)
        lattice = np.full((2, len(rows), self._places[-1] + 1), np.nan)
        lattice[..., self._places] = rows, steady
        return clear_lengths(*lattice) * self._step


def unnamed_cycles(rows: Floats, steady: Floats, ruler: Ruler, alpha: float) -> Iterator[Found]:
    """Each row's clearest cycle, by groups of rows that share a length."""
    lengths, corrected = ruler.lengths_in(rows, steady), np.zeros(len(rows))
    for is_first, tried in ((True, lengths), (False, corrected)):
        for length in np.unique(tried[tried > 0]).tolist():
            dial, own = ruler.dial(length), np.flatnonzero(tried == length)
            fit = Fit(rows[own], [dial], [alpha])
            rest = fit.steady - running_level(fit.steady, dial.period)
            rest, cycle = np.nan_to_num(rest), fit.total * (rest == rest)
            real = (cycle**2).sum(axis=1) > _LEAST_SHARE * (rest**2).sum(axis=1)
            real &= ~_are_regimes(fit.steady + fit.total, dial)
            if is_first:
                slip = _slip(rest, fit.total, dial) * real
                corrected[own] = np.where(slip, length / (1 + slip), 0)
                real &= slip == 0
            yield Found(own, real, length, fit)


def _slip(rest: Floats, cycle: Floats, dial: Dial) -> Floats:
    """The share by which the true cycle runs ahead, if that matters: one Gauss-Newton step."""
    turns = dial.turns - dial.turns.mean()
    ahead = np.gradient(cycle, turns, axis=1) * turns * (rest != 0)
    explained = (rest * ahead).sum(axis=1)
    slip = explained / (ahead**2).sum(axis=1)
    matters = slip * explained > _SLIP_SHARE * (rest**2).sum(axis=1)
    # A slip of a whole turn is another line, and no cycle is shorter than two rows.
    is_possible = (np.abs(slip) * np.ptp(turns) < 1) & (dial.period >= 2 * (1 + slip))
    return np.where(matters & is_possible, slip, 0.0)


def _are_regimes(rows: Floats, dial: Dial) -> Bools:
    """Whether two levels fit a repeating shape better than two harmonics, and so are changes."""
    size, n_turns = len(dial.visited), rows.shape[1] / dial.period
    if dial.period < 3 * _REGIME_ROWS or (n_turns > _MANY_TURNS and dial.period <= _FAST_PERIOD):
        return np.zeros(len(rows), bool)
    swings = rows - running_level(rows, dial.period)
    shape = dial.fold(np.nan_to_num(swings)).sum(axis=1)
    shape /= np.maximum(dial.fold(1.0 * (swings == swings)).sum(axis=1), 1)
    shape -= shape.mean(axis=1, keepdims=True)
    sums = np.cumsum(shape, axis=1)
    arc = np.abs(sums.argmax(axis=1) - sums.argmin(axis=1))
    by_levels = np.ptp(sums, axis=1) ** 2 * size / (arc * (size - arc))
    by_waves = 2 * (np.abs(np.fft.rfft(shape)[:, 1:3]) ** 2).sum(axis=1) / size
    lasts = np.minimum(arc, size - arc) * dial.period / size >= _REGIME_ROWS
    return (by_levels > by_waves) & lasts
