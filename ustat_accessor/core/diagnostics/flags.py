"""Why a series' p-value or interval may mislead, though it could be computed."""

import math
from dataclasses import dataclass
from enum import IntFlag

import numpy as np

from ..data.block import Block
from ..numerics.arrays import Array, Bools, Floats, Ints
from ..preprocess.season.phases import rows_per_period
from ..preprocess.season.request import implied_cycles
from .drift import drift_of, has_slow_noise, may_be_slow, may_drift
from .packed import Packed
from .signs import has_cycle, holds_values, is_uneven, is_uneven_axis

_BATCH_VALUES = 2**18  # bounds the scratch memory


class Caution(IntFlag):
    """The values are part of the saved format."""

    SEASONAL = 1
    TREND = 2
    WANDERING = 4
    SLOW_NOISE = 8
    HELD_VALUES = 16
    SHORT = 32
    UNEVEN_TIME = 64
    CAPPED = 128


NO_CAUTION = Caution(0)
# Each of these looks like autocorrelation too, and is the better name for it.
_EXPLAINS_DEPENDENCE = Caution.SEASONAL | Caution.TREND | Caution.HELD_VALUES


@dataclass(frozen=True)
class Allowance:
    """What a method and its options have allowed for."""

    flags: Caution = NO_CAUTION  # never raised
    # The greatest lag-1 autocorrelation of influence values that it tolerates, perhaps one for each
    # series. 0 says that the series is too short for it even with none.
    persistence: float | Floats = math.inf
    # It fits the spectrum at low frequencies, so it tolerates any dependence but the slowest.
    fits_spectrum: bool = False
    shortest: int = 0


def find_cautions(
    block: Block,
    influence: Floats,
    lengths: Ints,
    allowance: Allowance,
    *,
    given: Block | None = None,
    residuals: Floats | None = None,
) -> Array:
    """Each series' flags, less those allowed for; 0 where `lengths` is.

    `block` is as the kernel got it, and `given` as it was before cycles were taken out.
    `influence` is packed, (series, place) or (series, channel, place). Packed `residuals` of the
    data about a fitted level stand in for the columns as to trend and wandering.
    """
    if not lengths.any():
        return np.zeros(len(lengths), np.uint8)
    allowed, limit = int(allowance.flags), np.broadcast_to(allowance.persistence, lengths.shape)
    with np.errstate(all="ignore"):
        of_columns = _column_flags(block, given or block, allowed, drift=residuals is None)
        flags = np.bitwise_or.reduce(of_columns[block.members], axis=1)
        if residuals is not None:
            for part in _batches(*residuals.shape):
                flags[part] |= _drift_flags(Packed.of_padded(residuals[part], lengths[part]))
        explained = flags & (int(_EXPLAINS_DEPENDENCE) & ~allowed | int(Caution.WANDERING))
        unexplained = (explained | allowed & int(Caution.SLOW_NOISE) == 0) & (lengths > 0)
        for channel in influence.reshape(len(lengths), -1, influence.shape[-1]).swapaxes(0, 1):
            slow = _slow_rows(channel, lengths, unexplained, limit, allowance.fits_spectrum)
            flags[slow] |= int(Caution.SLOW_NOISE)
    flags |= _flag(Caution.SHORT, (lengths < allowance.shortest) | (limit <= 0))
    return np.where(lengths > 0, flags & ~allowed, 0).astype(np.uint8)


def one_per_cause(flags: Array) -> Array:
    """A series that wanders also has slow noise, which need not be said."""
    return np.where(flags & int(Caution.WANDERING), flags & ~int(Caution.SLOW_NOISE), flags)


def _column_flags(block: Block, given: Block, allowed: int, drift: bool) -> Ints:
    times, n = block.times, block.columns.shape[1]
    cycles = [] if allowed & Caution.SEASONAL else implied_cycles(times)
    named = {name: rows_per_period(times.cycles[name].unwrapped) for name in cycles}
    axis_is_uneven = is_uneven_axis(times)
    found = np.zeros(len(block.columns), np.int64)
    for part in _batches(len(found), n):
        columns = block.columns[part]
        if drift or not allowed & Caution.SEASONAL:
            packed = Packed.of_gappy(columns)
            lengths = packed.lengths
        else:
            lengths = np.isfinite(columns).sum(axis=1)
        if drift:
            found[part] |= _drift_flags(packed)
        if not allowed & Caution.SEASONAL:
            found[part] |= _flag(Caution.SEASONAL, has_cycle(columns, packed, times, named))
        found[part] |= _flag(Caution.HELD_VALUES, holds_values(given.columns[part], lengths))
        uneven = is_uneven(columns, lengths, times, axis_is_uneven)
        found[part] |= _flag(Caution.UNEVEN_TIME, uneven)
    # A smooth cycle is as persistent as a random walk.
    return found & ~_flag(Caution.WANDERING, found & int(Caution.SEASONAL) > 0)


def _drift_flags(packed: Packed) -> Ints:
    flags = np.zeros(len(packed.rows), np.int64)
    if (suspect := may_drift(packed) & (packed.lengths > 0)).any():
        trend, wandering = drift_of(packed.take(suspect))
        flags[suspect] = _flag(Caution.TREND, trend) | _flag(Caution.WANDERING, wandering)
    return flags


def _slow_rows(
    rows: Floats, lengths: Ints, asked: Bools, limit: Floats, fits_spectrum: bool
) -> Bools:
    """Suspects are gathered first, since a few in every batch would cost as much as many."""
    slow, limit = asked.copy(), np.where(limit > 0, limit, np.inf)
    for part in _batches(*rows.shape):
        if asked[part].any():
            slow[part] &= may_be_slow(Packed.of_padded(rows[part], lengths[part]), limit[part])
    suspects = np.flatnonzero(slow)
    for part in _batches(len(suspects), rows.shape[1]):
        own = suspects[part]
        packed = Packed.of_padded(rows[own], lengths[own])
        slow[own] = has_slow_noise(packed, limit[own], fits_spectrum)
    return slow


def _flag(flag: Caution, raised: Bools) -> Ints:
    return raised * int(flag)


def _batches(count: int, width: int) -> list[slice]:
    size = max(_BATCH_VALUES // width, 1)
    return [slice(start, start + size) for start in range(0, count, size)]
