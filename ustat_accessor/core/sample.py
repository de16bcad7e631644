"""A block's series with their missing values dropped, ready for a kernel."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from .arrays import Array, Floats, Ints
from .block import Block
from .compiled import compiled, inlined
from .status import Status

if TYPE_CHECKING:
    from .kernels import Kernel

_ROUNDING = 4 * float(np.finfo(np.float64).eps)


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
        series, place = np.nonzero(np.arange(packed.shape[1]) < lengths[:, None])
        spread[series, self.positions[series, place]] = packed[series, place]
        return spread

    def segments(self, series: Ints, start: Ints, stop: Ints) -> Block:
        """A block whose i-th series is places start[i]:stop[i] of series[i]."""
        members = self.block.members[series]
        columns = _cut(self.block.columns, members, self.positions, series, start, stop)
        block = Block.of(columns, np.arange(members.size).reshape(members.shape))
        return replace(block, offsets=self.block.offsets[members.ravel()])


def draw_sample(block: Block, kernel: "Kernel", min_length: int) -> Sample:
    """Keep each series' complete rows, and say which series can be analysed."""
    encoded = kernel.encode(block.columns).view()
    encoded.flags.writeable = False
    values, positions, n_obs, infinite = _pack(encoded, block.members, block.first)
    if not block.omit_missing:
        infinite |= n_obs < block.columns.shape[1] - block.first
    status = np.full(len(n_obs), Status.OK, np.int8)
    status[n_obs < min_length] = Status.TOO_SHORT
    status[infinite] = Status.NON_FINITE
    status[n_obs == 0] = Status.NO_DATA
    lengths = np.where(status == Status.OK, n_obs, 0)
    centre, scale = _condition(values, lengths, kernel.standardised)
    return Sample(block, values, centre, scale, positions, n_obs, status, lengths)


@inlined
def is_flat(lowest: float, highest: float) -> bool:
    """Whether values in this range differ by no more than rounding error."""
    return highest - lowest <= _ROUNDING * max(abs(lowest), abs(highest))


@compiled
def _pack(columns: Floats, members: Ints, first: int) -> tuple[Floats, Array, Ints, Array]:
    n_series, n_variables = members.shape
    n_time = columns.shape[1]
    width = max(n_time, 1)
    values = np.empty((n_series, n_variables, width))
    positions = np.empty((n_series, width), np.int32)
    n_obs = np.zeros(n_series, np.int64)
    infinite = np.zeros(n_series, np.bool_)
    missing = np.empty(n_time, np.bool_)
    for s in range(n_series):
        for t in range(n_time):
            missing[t] = t < first
        for v in range(n_variables):
            column = columns[members[s, v]]
            for t in range(n_time):
                missing[t] |= np.isnan(column[t])
        kept = positions[s]
        n = 0
        for t in range(n_time):
            kept[np.uint64(n)] = t
            n += not missing[t]
        kept[n:] = 0
        n_obs[s] = n
        n_infinite = 0
        for v in range(n_variables):
            column, row = columns[members[s, v]], values[s, v]
            for i in range(n):
                row[i] = column[np.uint32(kept[i])]
            row[n:] = 0.0
            for i in range(n):
                n_infinite += abs(row[i]) == np.inf
        infinite[s] = n_infinite > 0
    return values, positions, n_obs, infinite


@compiled
def _condition(values: Floats, lengths: Ints, standardise: bool) -> tuple[Floats, Floats]:
    """Flatten rounding noise and, if asked, bring each variable to about [-1, 1], in place."""
    centre = np.zeros(values.shape[:2])
    scale = np.ones(values.shape[:2])
    for s in range(values.shape[0]):
        n = lengths[s]
        for v in range(values.shape[1]):
            row = values[s, v]
            if n == 0:
                row[:] = 0.0
                continue
            # A median of three cannot be a lone outlier, which would swamp the other values.
            a, b, c = row[0], row[n // 2], row[n - 1]
            middle = max(min(a, b), min(max(a, b), c))
            lowest, highest = min(a, b, c), max(a, b, c)
            if standardise or is_flat(lowest, highest):
                lowest, highest = _extremes(row[:n])
            if is_flat(lowest, highest):
                row[:n] = middle
            if standardise:
                exponent = math.frexp(max(highest / 2 - middle / 2, middle / 2 - lowest / 2))[1]
                centre[s, v] = middle
                scale[s, v] = math.ldexp(1.0, max(min(exponent + 1, 1023), -1022))
                inverse = 1 / scale[s, v]
                for i in range(n):
                    row[i] = row[i] * inverse - middle * inverse
    return centre, scale


@compiled
def _extremes(row: Floats) -> tuple[float, float]:
    lowest = highest = row[0]
    for i in range(len(row)):
        lowest = min(lowest, row[i])
        highest = max(highest, row[i])
    return lowest, highest


@compiled
def _cut(
    columns: Floats, members: Ints, positions: Array, series: Ints, start: Ints, stop: Ints
) -> Floats:
    width = 0
    for i in range(len(series)):
        width = max(width, stop[i] - start[i])
    cut = np.full((members.size, width), np.nan)
    for i in range(len(series)):
        kept = positions[series[i], start[i] : stop[i]]
        for v in range(members.shape[1]):
            column, row = columns[members[i, v]], cut[i * members.shape[1] + v]
            for place in range(len(kept)):
                row[place] = column[kept[place]]
    return cut
