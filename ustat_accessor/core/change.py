"""One change in a series: the process that shows it, its best split, and the residuals."""

from typing import NamedTuple

import numpy as np

from .data.influence import ROUNDING
from .numerics import buffers
from .numerics.arrays import Floats, Ints, signed, unsigned
from .numerics.compiled import compiled
from .numerics.sums import dot, largest_size, subtract_mean


class Change(NamedTuple):
    """On the statistic's working scale."""

    process: Floats  # (series, place): column k - 1 compares the first k values with the rest
    statistic: Floats  # the size of the process at its peak
    split: Ints  # the size of the first regime there, or -1

    @classmethod
    def at_peak(cls, process: Floats, lengths: Ints, margin: int = 2) -> "Change":
        """Split where the process is largest in size, leaving `margin` values on each side."""
        statistic, split = np.full(len(lengths), np.nan), np.full(len(lengths), -1)
        _peaks(process, lengths, margin, statistic, split)
        return cls(process, statistic, split)


def cusum_process(influence: Floats, lengths: Ints) -> Floats:
    """The sum of the first k values over √n, for k from 2 to n - 2, and elsewhere 0."""
    k = np.arange(1, influence.shape[1] + 1)
    sums = influence.cumsum(axis=1) / np.sqrt(np.maximum(lengths, 1))[:, None]
    return np.where((k >= 2) & (k <= lengths[:, None] - 2), sums, 0.0)


def about_split(scores: Floats, lengths: Ints, split: Ints) -> Floats:
    """(series, channel, place) scores less their means on either side of each series' split."""
    residuals = buffers.padded(scores.shape, lengths)
    _about_split(np.ascontiguousarray(scores), lengths, split, residuals)
    return residuals


def persistence(residuals: Floats, lengths: Ints, values: Floats | None = None) -> Floats:
    """Each centred row's lag-1 autocorrelation; NaN if it is only the rounding of `values`."""
    values = residuals if values is None else values
    found = np.full(len(lengths), np.nan)
    _persistence(np.ascontiguousarray(residuals), np.ascontiguousarray(values), lengths, found)
    return found


@compiled
def first_peak(row: Floats, n: int, margin: int) -> int:
    """The k from `margin` to n - `margin` for which row[k - 1] is largest in size."""
    # Rounding must not decide between splits that tie: the first one wins.
    nearly = largest_size(row[margin - 1 : n - margin]) / (1 + 1e-12)
    for i in range(unsigned(margin - 1), unsigned(n - margin)):
        if abs(row[i]) >= nearly:
            return signed(i) + 1
    return margin


@compiled
def _peaks(process: Floats, lengths: Ints, margin: int, statistic: Floats, split: Ints) -> None:
    for s in range(len(lengths)):
        if lengths[s] >= 2 * margin:
            split[s] = first_peak(process[s], lengths[s], margin)
            statistic[s] = abs(process[s, split[s] - 1])


@compiled
def _about_split(scores: Floats, lengths: Ints, split: Ints, out: Floats) -> None:
    for s in range(len(lengths)):
        n, k = lengths[s], split[s]
        for channel in range(scores.shape[1] if n > 0 else 0):
            subtract_mean(scores[s, channel, :k], out[s, channel])
            subtract_mean(scores[s, channel, k:n], out[s, channel, k:])


@compiled
def _persistence(residuals: Floats, values: Floats, lengths: Ints, out: Floats) -> None:
    for s in range(len(lengths)):
        n = lengths[s]
        row, squares = residuals[s, :n], dot(residuals[s, :n], residuals[s, :n])
        if squares > ROUNDING**2 * dot(values[s, :n], values[s, :n]):
            out[s] = dot(row[: n - 1], row[1:]) / squares
