"""Series of unequal lengths, with the few cheap summaries that tell plain noise from the rest."""

import functools

import numpy as np

from ..dependence.long_run_variance import weighted_sums
from ..numerics.arrays import Bools, Floats, Ints, unsigned
from ..numerics.cached import cached_property
from ..numerics.compiled import compiled

# Fitted. The cosines that count as slow, and the most that are ever looked at.
N_SLOW, N_COSINES = 18, 48
_BINS_PER_COSINE = 8 / 3


def dots(left: Floats, right: Floats) -> Floats:
    return np.einsum("ij,ij->i", left, right)


class Packed:
    """Row s holds lengths[s] values with mean 0, in any unit, and then zeros."""

    def __init__(self, rows: Floats, lengths: Ints) -> None:
        self.rows, self.lengths = rows, lengths
        self.squares = dots(rows, rows)

    @classmethod
    def of_padded(cls, rows: Floats, lengths: Ints) -> "Packed":
        """Whatever follows a row's values is ignored."""
        is_full = bool((lengths == rows.shape[1]).all())
        within = True if is_full else np.arange(rows.shape[1]) < lengths[:, None]
        rows = rows if is_full else np.where(within, rows, 0.0)
        centred = rows - (np.einsum("ij->i", rows) / np.maximum(lengths, 1))[:, None]
        packed = cls(centred if is_full else centred * within, lengths)
        extreme = ~((packed.squares > 1e-15) & (packed.squares < 1e40))
        if extreme.any():
            sizes = np.abs(packed.rows[extreme]).max(axis=1, keepdims=True)
            packed.rows[extreme] = np.nan_to_num(packed.rows[extreme] / sizes)
            packed.squares = dots(packed.rows, packed.rows)
        return packed

    @classmethod
    def of_gappy(cls, columns: Floats) -> "Packed":
        if np.isfinite(np.einsum("ij->", columns)):
            return cls.of_padded(columns, np.full(len(columns), columns.shape[1]))
        seen = np.isfinite(columns)
        return cls.of_padded(closed_up(columns, seen), seen.sum(axis=1))

    def take(self, chosen: Bools) -> "Packed":
        """With the summaries that are already known, each of which has an entry for each row."""
        if chosen.all():
            return self
        taken = object.__new__(Packed)
        vars(taken).update({name: known[chosen] for name, known in vars(self).items()})
        return taken

    @cached_property
    def within(self) -> Bools:
        return np.arange(self.rows.shape[1]) < self.lengths[:, None]

    @cached_property
    def persistence(self) -> Floats:
        """The lag-1 autocorrelation."""
        return dots(self.rows[:, 1:], self.rows[:, :-1]) / self.squares

    def cosine_power(self, n_cosines: int) -> Floats:
        """The squares of the slowest cosine coefficients, from sums over equal bins."""
        waves, lengths = _waves(n_cosines), np.maximum(self.lengths, 1).astype(np.int64)
        bins = np.empty((len(lengths), len(waves)))
        _sum_in_bins(np.require(self.rows, float, ["C", "W"]), lengths, bins)
        return weighted_sums(bins, waves) ** 2 * (2 / lengths[:, None])

    @cached_property
    def slow_power(self) -> Floats:
        return self.cosine_power(N_SLOW)

    def autoregressive_power(self, cosine: float | Floats) -> Floats:
        """What an AR(1) with each row's variance and persistence has at a cosine."""
        share = 1 / self.lengths  # the estimate is biased down by about twice this
        rho = np.minimum(np.maximum(self.persistence + 2 * share, 0), 1 - share)
        turn = np.cos(np.pi * cosine * share)
        return self.squares / self.lengths * (1 - rho**2) / (1 - 2 * rho * turn + rho**2)

    @cached_property
    def n_slow(self) -> Ints:
        """A short series has fewer cosines, of which the same share is slow."""
        return np.minimum(np.maximum(self.lengths * N_SLOW // N_COSINES, 1), N_SLOW)

    @cached_property
    def excess(self) -> Floats:
        """The slow cosines' power over an AR(1)'s. For one, about χ² over its `n_slow` degrees."""
        return band(self.slow_power, 1, self.n_slow) / self.autoregressive_power(self.n_slow / 2)


def closed_up(columns: Floats, seen: Bools) -> Floats:
    """The values seen, and then zeros."""
    rows = np.zeros(columns.shape)
    rows[np.arange(columns.shape[1]) < seen.sum(axis=1)[:, None]] = columns[seen]
    return rows


def band(power: Floats, first: int, last: Ints) -> Floats:
    """The mean power of cosines `first` to `last`."""
    used = np.arange(first, power.shape[1] + 1) <= last[:, None]
    return (power[:, first - 1 :] * used).sum(axis=1) / used.sum(axis=1)


@compiled
def _sum_in_bins(rows: Floats, lengths: Ints, bins: Floats) -> None:
    """A value that straddles two bins is shared between them."""
    for s in range(len(rows)):
        row, n, start, given = rows[s], lengths[s], 0, 0.0
        for b in range(bins.shape[1]):
            edge = (b + 1) * n / bins.shape[1]
            stop, total = min(int(edge), n - 1), 0.0
            for i in range(start, stop):
                total += row[unsigned(i)]
            part = (edge - stop) * row[stop]
            bins[s, b], start, given = total + part - given, stop, part


@functools.cache
def _waves(n_cosines: int) -> Floats:
    n_bins = round(_BINS_PER_COSINE * n_cosines)
    return np.cos(np.pi / n_bins * np.outer(np.arange(n_bins) + 0.5, np.arange(1, n_cosines + 1)))
