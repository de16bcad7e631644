"""A block's series with their missing values dropped, ready for a kernel."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..numerics import buffers
from ..numerics.arrays import Array, Floats, Ints, read_only, unsigned
from ..numerics.compiled import compiled, inlined
from ..progress import report
from .block import EXACT_INTEGER_LIMIT, Block
from .status import MIN_LENGTH, Status

# Far above one rounding error, since a difference carries those of the larger values behind it:
# the steps of 0.1 * arange(1000), or the log-returns of steady growth.
_ROUNDING = 1e-12
# Only a few errors for float32, since real signals come close to its precision.
_SINGLE_ROUNDING = 4 * float(np.finfo(np.float32).eps)
_STRETCH_VALUES = 2**19


@dataclass(frozen=True)
class Sample:
    """Series s fills the first `lengths[s]` places along the last axis, and zeros follow."""

    block: Block
    values: Floats  # (series, variable, place): (encoded value - centre) / scale
    centre: Floats  # (series, variable)
    scale: Floats  # (series, variable)
    positions: Array  # (series, place): where each value lies on the time axis
    n_obs: Ints
    status: Array
    lengths: Ints  # `n_obs` where the status is OK, else 0

    def original(self, series: int) -> Floats:
        """One series as it came in, with shape (variable, observation)."""
        members = self.block.members[series]
        kept = self.block.columns[members][:, self.positions[series, : self.lengths[series]]]
        return kept + self.block.offsets[members, None]

    def position_of(self, places: Ints) -> Floats:
        """Time-axis positions of `places`, whose first axis is the series; NaN where negative."""
        series = np.arange(len(places)).reshape(-1, *[1] * (places.ndim - 1))
        return np.where(places >= 0, self.positions[series, np.maximum(places, 0)], np.nan)

    def on_time_axis(self, packed: Array, lengths: Ints) -> Floats:
        """Put (series, place, ...) back on the time axis, with NaN where there is no value."""
        spread = np.full((len(packed), self.block.columns.shape[1], *packed.shape[2:]), np.nan)
        if packed.shape == spread.shape and (lengths == packed.shape[1]).all():
            spread[:] = packed
            return spread
        series, place = np.nonzero(np.arange(packed.shape[1]) < lengths[:, None])
        spread[series, self.positions[series, place]] = packed[series, place]
        return spread

    def segments(self, series: Ints, start: Ints, stop: Ints) -> Block:
        """A block whose i-th series is places start[i]:stop[i] of series[i]."""
        members = self.block.members[series]
        columns = np.full((members.size, (stop - start).max(initial=0)), np.nan)
        _cut(self.block.columns, members, self.positions, series, start, stop, columns)
        block = Block.of(columns, np.arange(members.size).reshape(members.shape))
        return replace(block, offsets=self.block.offsets[members.ravel()])

    def stretches(self, series: Ints, start: Ints, stop: Ints) -> Iterator[tuple[Ints, Block]]:
        """Yield (which, their `segments`) in blocks of bounded size. Empty ones are passed over."""
        # Stretches of like length go together, since a block is as wide as its longest.
        octaves = np.frexp(np.maximum(stop - start, 0))[1]
        for octave in np.unique(octaves[octaves > 0]).tolist():
            alike, count = np.flatnonzero(octaves == octave), max(_STRETCH_VALUES >> octave, 1)
            for rows in np.split(alike, range(count, len(alike), count)):
                report()
                yield rows, self.segments(series[rows], start[rows], stop[rows])


def draw_sample(block: Block, encoded: Floats, standardise: bool, min_length: int) -> Sample:
    """Keep each series' complete rows of the `encoded` columns, and say which can be analysed."""
    n_series, n_variables = block.members.shape
    # Even if every series is too short, no later step meets an array narrower than it can bear.
    width = max(block.columns.shape[1], min(min_length, MIN_LENGTH))
    values = buffers.empty((n_series, n_variables, width))
    positions = buffers.empty((n_series, width), np.int32)
    n_obs, infinite = np.empty(n_series, np.int64), np.empty(n_series, np.bool_)
    _pack(read_only(encoded), block.members, block.first, values, positions, n_obs, infinite)
    if not block.omit_missing:
        infinite |= n_obs < block.columns.shape[1] - block.first
    status = np.full(len(n_obs), Status.OK, np.int8)
    status[n_obs < min_length] = Status.TOO_SHORT
    status[infinite] = Status.NON_FINITE
    status[n_obs == 0] = Status.NO_DATA
    lengths = np.where(status == Status.OK, n_obs, 0)
    centre, scale = np.zeros(block.members.shape), np.ones(block.members.shape)
    _condition(values, lengths, standardise, centre, scale)
    return Sample(block, values, centre, scale, positions, n_obs, status, lengths)


@inlined
def is_flat(lowest: float, highest: float) -> bool:
    """Whether values in this range differ by no more than rounding error."""
    spread, size = highest - lowest, max(abs(lowest), abs(highest))
    could_be_counts = spread >= 1 and size <= EXACT_INTEGER_LIMIT
    # Told by the values and not the dtype, which a neighbouring column can change.
    were_single = np.float32(lowest) == lowest and np.float32(highest) == highest
    return spread <= (_SINGLE_ROUNDING if were_single else _ROUNDING) * size and not could_be_counts


@compiled
def _pack(
    columns: Floats,
    members: Ints,
    first: int,
    values: Floats,
    positions: Array,
    n_obs: Ints,
    infinite: Array,
) -> None:
    for s in range(len(members)):
        kept, n = positions[s], max(columns.shape[1] - first, 0)
        for i in range(n):
            kept[i] = first + i
        n_odd = 0
        for v in range(members.shape[1]):
            column, row = columns[members[s, v], first:], values[s, v]
            for i in range(n):
                row[i] = column[i]
                n_odd += not abs(column[i]) < np.inf
        infinite[s] = False
        if n_odd:
            n, infinite[s] = _drop_missing(values[s], kept, n)
        n_obs[s] = n
        for i in range(n, len(kept)):
            kept[unsigned(i)] = 0
            for v in range(members.shape[1]):
                values[s, v, unsigned(i)] = 0.0


@compiled
def _drop_missing(values: Floats, kept: Array, n_time: int) -> tuple[int, bool]:
    """Close the gaps. Returns the number of complete rows, and whether one holds an infinity."""
    n, infinite = 0, False
    for t in range(n_time):
        is_missing = is_infinite = False
        for v in range(len(values)):
            value = values[v, unsigned(n)] = values[v, t]
            is_missing |= value != value
            is_infinite |= abs(value) == np.inf
        kept[unsigned(n)] = kept[t]
        infinite |= is_infinite & (not is_missing)
        n += not is_missing
    return n, infinite


@compiled
def _condition(
    values: Floats, lengths: Ints, standardise: bool, centre: Floats, scale: Floats
) -> None:
    """Flatten rounding noise and, if asked, bring each variable to about [-1, 1], in place."""
    for s in range(values.shape[0]):
        n = lengths[s]
        for v in range(values.shape[1]):
            row = values[s, v]
            if n == 0:
                _fill(row, len(row), 0.0)
                continue
            # A median of three cannot be a lone outlier, which would swamp the other values.
            a, b, c = row[0], row[n // 2], row[n - 1]
            low, high = min(a, b), max(a, b)
            lowest, middle, highest = min(low, c), max(low, min(high, c)), max(high, c)
            if standardise or is_flat(lowest, highest):
                lowest, highest = _extremes(row, n)
            if is_flat(lowest, highest):
                _fill(row, n, middle)
            if standardise:
                exponent = math.frexp(max(highest / 2 - middle / 2, middle / 2 - lowest / 2))[1]
                centre[s, v] = middle
                scale[s, v] = math.ldexp(1.0, max(min(exponent + 1, 1023), -1022))
                inverse = 1 / scale[s, v]
                for i in range(n):
                    row[i] = row[i] * inverse - middle * inverse


@inlined
def _fill(row: Floats, n: int, value: float) -> None:
    for i in range(n):
        row[i] = value


@inlined
def _extremes(row: Floats, n: int) -> tuple[float, float]:
    lowest = highest = row[0]
    for i in range(n):
        lowest = min(lowest, row[i])
        highest = max(highest, row[i])
    return lowest, highest


@compiled
def _cut(
    columns: Floats,
    members: Ints,
    positions: Array,
    series: Ints,
    start: Ints,
    stop: Ints,
    cut: Floats,
) -> None:
    for i in range(len(series)):
        kept = positions[series[i], start[i] : stop[i]]
        for v in range(members.shape[1]):
            column, row = columns[members[i, v]], cut[i * members.shape[1] + v]
            for place in range(len(kept)):
                row[place] = column[np.uint32(kept[place])]
