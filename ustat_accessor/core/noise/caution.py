"""Why a series' p-value or interval may mislead, though it could be computed."""

import math
from dataclasses import dataclass
from enum import IntFlag

import numpy as np

from ..data.block import Block
from ..numerics.arrays import Array, Bools, Floats, Ints
from .caution_drift import drift_of, has_slow_noise
from .caution_packed import Packed
from .caution_signs import has_cycle, holds_values, is_uneven, keeps_uneven_pace
from .season_dials import rows_per_turn
from .season_request import implied_cycles

_VALUES_IN_CACHE = 2**16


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
# Each of these looks like memory too, and is the better name for it.
_EXPLAINS_MEMORY = Caution.SEASONAL | Caution.TREND | Caution.HELD_VALUES


@dataclass(frozen=True)
class Allowance:
    """What a method and its options have allowed for."""

    flags: Caution = NO_CAUTION  # never raised
    # The greatest lag-1 autocorrelation of influence values that it bears, perhaps one for each
    # series. 0 says that the series is too short for it even with none.
    persistence: float | Floats = math.inf
    # It measures the spectrum at low frequencies, so it bears any memory that ends before those.
    fits_memory: bool = False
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
    allowed, bears = int(allowance.flags), np.broadcast_to(allowance.persistence, lengths.shape)
    with np.errstate(all="ignore"):
        of_columns = _column_flags(block, given or block, allowed, drift=residuals is None)
        flags = np.bitwise_or.reduce(of_columns[block.members], axis=1)
        if residuals is not None:
            for part in _batches(residuals):
                flags[part] |= _drift_flags(Packed.of_padded(residuals[part], lengths[part]))
        explained = flags & (int(_EXPLAINS_MEMORY) & ~allowed | int(Caution.WANDERING))
        open_lengths = np.where(explained | allowed & int(Caution.SLOW_NOISE), 0, lengths)
        for channel in influence.reshape(len(lengths), -1, influence.shape[-1]).swapaxes(0, 1):
            for part in _batches(channel):
                packed = Packed.of_padded(channel[part], open_lengths[part])
                slow = has_slow_noise(packed, bears[part], allowance.fits_memory)
                flags[part] |= _flag(Caution.SLOW_NOISE, slow)
    flags |= _flag(Caution.SHORT, (lengths < allowance.shortest) | (bears <= 0))
    return np.where(lengths > 0, flags & ~allowed, 0).astype(np.uint8)


def _column_flags(block: Block, given: Block, allowed: int, drift: bool) -> Ints:
    times, n = block.times, block.columns.shape[1]
    cycles = [] if allowed & Caution.SEASONAL else implied_cycles(times)
    named = {name: rows_per_turn(times.cycles[name].turns) for name in cycles}
    axis_is_uneven = bool(keeps_uneven_pace(times.elapsed[None], np.array([n]))[0])
    found = np.zeros(len(block.columns), np.int64)
    for part in _batches(block.columns):
        columns, flags = block.columns[part], found[part]
        packed = Packed.of_gappy(columns)
        if drift:
            flags |= _drift_flags(packed)
        if not allowed & Caution.SEASONAL:
            seasonal = has_cycle(columns, packed, times, named)
            flags |= _flag(Caution.SEASONAL, seasonal)
            flags &= ~_flag(Caution.WANDERING, seasonal)  # a smooth cycle is as persistent
        flags |= _flag(Caution.HELD_VALUES, holds_values(given.columns[part], packed.lengths))
        uneven = is_uneven(columns, packed.lengths, times, axis_is_uneven)
        flags |= _flag(Caution.UNEVEN_TIME, uneven)
    return found


def _drift_flags(packed: Packed) -> Array:
    trend, wandering = drift_of(packed)
    return _flag(Caution.TREND, trend) | _flag(Caution.WANDERING, wandering)


def _flag(flag: Caution, raised: Bools) -> Array:
    return np.where(raised, int(flag), 0)


def _batches(rows: Floats) -> list[slice]:
    size = max(_VALUES_IN_CACHE // rows.shape[1], 1)
    return [slice(start, start + size) for start in range(0, len(rows), size)]
