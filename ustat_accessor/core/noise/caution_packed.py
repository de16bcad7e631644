"""Series of unequal lengths, with the few cheap summaries that tell plain noise from the rest."""

import functools
from functools import cached_property

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints

N_COSINES = 48
_BINS = 2 * N_COSINES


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
        centred = rows - (rows.sum(axis=1) / np.maximum(lengths, 1))[:, None]
        packed = cls(centred if is_full else centred * within, lengths)
        extreme = ~((packed.squares > 1e-30) & (packed.squares < 1e30))
        if extreme.any():
            sizes = np.abs(packed.rows[extreme]).max(axis=1, keepdims=True)
            packed.rows[extreme] = np.nan_to_num(packed.rows[extreme] / sizes)
            packed.squares = dots(packed.rows, packed.rows)
        return packed

    @classmethod
    def of_gappy(cls, columns: Floats) -> "Packed":
        seen = np.isfinite(columns)
        if seen.all():
            return cls.of_padded(columns, np.full(len(columns), columns.shape[1]))
        return cls.of_padded(closed_up(columns, seen), seen.sum(axis=1))

    def take(self, chosen: Bools) -> "Packed":
        return Packed(self.rows[chosen], self.lengths[chosen])

    @cached_property
    def within(self) -> Bools:
        return np.arange(self.rows.shape[1]) < self.lengths[:, None]

    @cached_property
    def persistence(self) -> Floats:
        """The lag-1 autocorrelation."""
        return dots(self.rows[:, 1:], self.rows[:, :-1]) / self.squares

    @cached_property
    def cosine_power(self) -> Floats:
        """The squares of the slowest cosine coefficients, from sums over equal bins."""
        (count, width), lengths = self.rows.shape, np.maximum(self.lengths, 1)[:, None]
        same = (lengths == lengths[0]).all()
        whole, part = np.divmod(np.arange(_BINS) * (lengths[:1] if same else lengths), _BINS)
        starts, flat = (whole + width * np.arange(count)[:, None]).ravel(), self.rows.ravel()
        bins = np.add.reduceat(flat, starts).reshape(count, _BINS)
        bins[:, :-1] *= whole[:, 1:] > whole[:, :-1]
        # A value that straddles two bins is shared between them.
        before = flat[starts].reshape(count, _BINS) * (part / _BINS)
        bins -= before
        bins[:, :-1] += before[:, 1:]
        waves = np.fft.rfft(bins, 2 * _BINS)[:, 1 : N_COSINES + 1]
        cosine, sine = _half_bin_turn()
        return (waves.real * cosine + waves.imag * sine) ** 2 * (2 / lengths)

    def band(self, first: int, last: int | Ints) -> Floats:
        """The mean power of cosines `first` to `last`."""
        j = np.arange(1, N_COSINES + 1)
        used = (j >= first) & (j <= np.reshape(last, (-1, 1)))
        return (self.cosine_power * used).sum(axis=1) / used.sum(axis=1)

    def autoregressive_power(self, cosine: float | Floats) -> Floats:
        """What an AR(1) with each row's variance and persistence has at a cosine."""
        rho = np.clip(self.persistence + 2 / self.lengths, 0, 1 - 1 / self.lengths)
        turn = np.cos(np.pi * cosine / self.lengths)
        return self.squares / self.lengths * (1 - rho**2) / (1 - 2 * rho * turn + rho**2)

    @cached_property
    def n_slow(self) -> Ints:
        """The cosines that count as slow: up to 12, with periods of 16 rows or more."""
        return np.clip(self.lengths // 8, 1, 12)

    @cached_property
    def excess(self) -> Floats:
        """The slow cosines' power over an AR(1)'s. For one, about χ² over its `n_slow` degrees."""
        return self.band(1, self.n_slow) / self.autoregressive_power(self.n_slow / 2)


def closed_up(columns: Floats, seen: Bools) -> Floats:
    """The values seen, and then zeros."""
    rows = np.zeros(columns.shape)
    rows[np.arange(columns.shape[1]) < seen.sum(axis=1)[:, None]] = columns[seen]
    return rows


@functools.cache
def _half_bin_turn() -> tuple[Floats, Floats]:
    angles = np.pi * np.arange(1, N_COSINES + 1) / (2 * _BINS)
    return np.cos(angles), np.sin(angles)
