"""A monitor's state, which is a dictionary of arrays with a row for each series, and its options.

`results/monitor_schema.py` says what each array holds.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from ..data.block import Block
from ..data.times import Times
from ..numerics.arrays import Array, Bools, Floats, Ints
from ..preprocess.season import Request
from ..statistic import Kernel
from .limits import Budget

State = dict[str, Array]
Record = TypeVar("Record", bound=tuple[Array, ...])
# In a result, these have their own names, and the rest of the state has this prefix.
PUBLIC = (
    *("alarm", "new_alarm", "alarm_kind", "n_alarms", "alarm_index", "change_index", "before"),
    *("after", "score", "watching", "history_estimate", "n_obs", "n_outliers", "n_late", "status"),
)
PREFIX = "state_"


class AlarmKind(IntEnum):
    """The values are part of the saved format."""

    NONE = 0
    SHIFT = 1
    GAP = 2


class MaxGap(NamedTuple):
    """How long a series may go without a value."""

    length: float
    in_rows: bool  # otherwise in units of the clock


@dataclass(frozen=True, kw_only=True)
class Options:
    """All that the series have in common. Sent to workers, so it holds no data.

    A *clock* is a time label as a number, and a *position* counts rows from the history's first.
    """

    kernel: Kernel
    budget: Budget
    season: Request
    trend: bool | Literal["auto"]
    restart: bool
    max_gap: MaxGap | None
    step: float  # the usual spacing of the clocks
    rows_per_day: int  # 0 unless a daily cycle may matter
    times_at: Callable[[Floats], Times]  # of clocks

    @property
    def of_level(self) -> bool:
        return self.kernel.aspect == "level" and self.kernel.variables == 1

    @property
    def of_spread(self) -> bool:
        """Whether a cycle in the spread is taken out too."""
        return self.kernel.aspect not in ("level", None)


class Rows(NamedTuple):
    """Rows as they came, NaN where a series has no value or has taken that row in before."""

    values: Floats  # (series, variable, row)
    positions: Ints  # (series, row)
    clocks: Floats  # (row,)
    times: Times

    def of(self, series: Ints, chosen: Bools) -> "Rows":
        """These series, with only the `chosen` (series, row) of their values."""
        values = np.where(chosen[:, None], self.values[series], np.nan)
        return self._replace(values=values, positions=self.positions[series])


class Alarms(NamedTuple):
    """A table with an entry for each alarm."""

    series: Ints
    row: Ints
    kind: Ints
    score: Floats
    change_position: Ints
    change_clock: Floats
    before: Floats
    after: Floats
    n_outliers: Ints

    @classmethod
    def none(cls) -> "Alarms":
        return cls(*np.zeros((len(cls._fields), 0), np.int64))

    @classmethod
    def joined(cls, parts: list["Alarms"]) -> "Alarms":
        """In order of series and then of row."""
        whole = cls(*map(np.concatenate, zip(*parts, strict=True)))
        return whole.where(np.lexsort([whole.row, whole.series]))

    def where(self, chosen: Array) -> "Alarms":
        return subset(self, chosen)


def with_prefix(state: Mapping[str, Array]) -> State:
    return {name if name in PUBLIC else PREFIX + name: array for name, array in state.items()}


def without_prefix(arrays: Mapping[str, Array]) -> State:
    return {name.removeprefix(PREFIX): array for name, array in arrays.items()}


def take(state: State, series: Array) -> State:
    """A copy of some series' state."""
    return {name: array[series] for name, array in state.items()}


def subset(record: Record, chosen: Array) -> Record:
    """Of each array in a named tuple, along its first axis."""
    return type(record)(*(array[chosen] for array in record))


def put(state: State, series: Array, part: State) -> None:
    for name, array in part.items():
        state[name][series] = array


def values_of(block: Block) -> Floats:
    """With shape (series, variable, row)."""
    return np.asarray(block.columns[block.members] + block.offsets[block.members, None])


def is_present(values: Floats) -> Bools:
    """(series, row): whether every variable has a value."""
    return np.asarray(~np.isnan(values).any(axis=1))


def as_block(values: Floats) -> Block:
    return Block.joining([values], omit_missing=True)


def total(rows: Floats) -> Floats:
    """Along the last axis, leaving out NaN.

    It adds in order, so that a series' sum does not depend on how far it is padded for others.
    """
    return np.asarray(np.nancumsum(rows, axis=-1)[..., -1])


def mean(rows: Floats) -> Floats:
    return np.asarray(total(rows) / (~np.isnan(rows)).sum(axis=-1))


def at_places(rows: Floats, places: Floats) -> Floats:
    """rows[..., places], linear between whole places."""
    places = np.clip(places, 0, rows.shape[-1] - 1)
    low, high = (
        np.take_along_axis(rows, rounded(places).astype(np.int64), axis=-1)
        for rounded in (np.floor, np.ceil)
    )
    return np.asarray(low + places % 1 * (high - low))


def median(rows: Floats) -> Floats:
    """Along the last axis, leaving out NaN."""
    middle = ((~np.isnan(rows)).sum(axis=-1, keepdims=True) - 1) / 2
    return at_places(np.sort(rows, axis=-1), middle)[..., 0]
