"""Series of unequal lengths, with the few cheap summaries that tell plain noise from the rest."""

from statistics import NormalDist

import numpy as np

from ..dependence.cosines import slow_cosines
from ..numerics import buffers
from ..numerics.arrays import Bools, Floats, Ints, read_only, unsigned
from ..numerics.cached import cached_property
from ..numerics.compiled import compiled
from ..numerics.sums import dot, subtract_mean

# The rate of false flags, from which each caution's test takes its limit.
CHANCE = 0.002
# In standard deviations of a normal value.
ONE_SIDED, TWO_SIDED = (-NormalDist().inv_cdf(CHANCE / sides) for sides in (1, 2))
# Fitted. The cosines that count as slow, and the most that are ever looked at.
N_SLOW, N_COSINES = 18, 48


def dots(left: Floats, right: Floats) -> Floats:
    return np.einsum("ij,ij->i", left, right)


class Packed:
    """Row s holds lengths[s] values with mean 0, in any unit, and then zeros."""

    def __init__(self, rows: Floats, lengths: Ints) -> None:
        """Centres a copy of `rows`. Whatever follows a row's values is ignored."""
        self.rows, self.lengths = buffers.empty(rows.shape), lengths
        self.squares, self.persistence = np.empty((2, len(rows)))
        _centre(
            read_only(np.ascontiguousarray(rows)),
            lengths,
            self.rows,
            self.squares,
            self.persistence,
        )

    @classmethod
    def of_padded(cls, rows: Floats, lengths: Ints) -> "Packed":
        """In a unit in which no square overflows or vanishes."""
        packed = cls(rows, lengths)
        if packed._is_ordinary.all():
            return packed
        extreme = ~packed._is_ordinary
        sizes = np.abs(packed.rows[extreme]).max(axis=1, keepdims=True)
        packed.rows[extreme] = np.nan_to_num(packed.rows[extreme] / sizes)
        return cls(packed.rows, lengths)

    @classmethod
    def of_gappy(cls, columns: Floats) -> "Packed":
        packed = cls(columns, np.full(len(columns), columns.shape[1]))
        if packed._is_ordinary.all():
            return packed
        seen = np.isfinite(columns)
        return cls.of_padded(columns if seen.all() else closed_up(columns, seen), seen.sum(axis=1))

    @property
    def _is_ordinary(self) -> Bools:
        """False too where a value is missing."""
        return (self.squares > 1e-15) & (self.squares < 1e40)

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

    def cosine_power(self, n_cosines: int) -> Floats:
        """The squares of the slowest cosine coefficients."""
        return slow_cosines(self.rows, self.lengths, n_cosines) ** 2

    @cached_property
    def slow_power(self) -> Floats:
        return self.cosine_power(N_SLOW)

    @cached_property
    def _coefficient(self) -> Floats:
        share = 1 / self.lengths  # the autocorrelation is biased down by about twice this
        return np.minimum(np.maximum(self.persistence + 2 * share, 0), 1 - share)

    def autoregressive_power(self, cosine: float | Floats) -> Floats:
        """What an AR(1) with each row's variance and autocorrelation has at a cosine."""
        rho, turn = self._coefficient, np.cos(np.pi * cosine / self.lengths)
        return self.squares / self.lengths * (1 - rho * rho) / (1 + rho * (rho - 2 * turn))

    @cached_property
    def n_slow(self) -> Ints:
        """A short series has fewer cosines, of which the same share is slow."""
        return np.minimum(np.maximum(self.lengths * N_SLOW // N_COSINES, 1), N_SLOW)

    @cached_property
    def slow_excess(self) -> Floats:
        """The slow cosines' power over an AR(1)'s, as a normal score."""
        ratio = band(self.slow_power, 1, self.n_slow) / self.autoregressive_power(self.n_slow / 2)
        return _normal_score(ratio, self.n_slow)

    @cached_property
    def wide_excess(self) -> Floats:
        """The same for more cosines. Steps can fit the slowest of any noise, but not these too."""
        count = np.minimum(np.maximum(self.lengths - 1, 1), N_COSINES)
        expected = self.autoregressive_power(np.arange(1.0, N_COSINES + 1)[:, None]).T
        ratios = np.ascontiguousarray(self.cosine_power(N_COSINES) / expected)
        return _normal_score(band(ratios, 1, count), count)


def _normal_score(ratio: Floats, degrees: Ints) -> Floats:
    """Of a χ² over its degrees of freedom, by Wilson and Hilferty's formula."""
    variance = 2 / 9 / degrees
    return (np.cbrt(ratio) - 1 + variance) / np.sqrt(variance)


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
def _centre(rows: Floats, lengths: Ints, out: Floats, squares: Floats, lag_1: Floats) -> None:
    for s in range(len(rows)):
        n, row = lengths[s], out[s]
        for i in range(n):
            row[i] = rows[s, i]
        for i in range(unsigned(n), unsigned(len(row))):
            row[i] = 0.0
        subtract_mean(row[:n], row)
        squares[s] = dot(row[:n], row[:n])
        lag_1[s] = dot(row[1:n], row[:n]) / squares[s]
