"""Between blocks, which hold columns, and a monitor's state, which holds a row for each series."""

from collections.abc import Mapping
from enum import IntEnum

import numpy as np

from ..data.block import Block
from ..data.times import Times
from ..numerics.arrays import Array, Floats, Ints
from ..preprocess.season import Cycles
from ..statistic import Kernel

PREFIX = "state_"


class AlarmKind(IntEnum):
    """The values are part of the saved format."""

    NONE = 0
    SHIFT = 1
    GAP = 2


def with_prefix(state: Mapping[str, Array]) -> dict[str, Array]:
    return {PREFIX + name: array for name, array in state.items()}


def values_of(block: Block) -> Floats:
    """With shape (series, variable, row)."""
    return np.asarray(block.columns[block.members] + block.offsets[block.members, None])


def as_block(values: Floats) -> Block:
    return Block.joining([values], omit_missing=True)


def cycles_to_state(cycles: Cycles, members: Ints, kernel: Kernel) -> dict[str, Floats]:
    if not cycles.dials.shape[1]:
        return {}
    kept = Cycles._fields if kernel.aspect in ("spread", "dependence") else ("dials", "shifts")
    return {f"cycle_{name}": getattr(cycles, name)[members] for name in kept}


def without_cycles(values: Floats, state: Mapping[str, Array], times: Times, start: Ints) -> Floats:
    """`start` is each series' position for the first row."""
    if "cycle_shifts" not in state:
        return values
    seasonal = state["cycle_shifts"].any(axis=(1, 2, 3))
    if "cycle_factors" in state:
        seasonal |= state["cycle_factors"].any(axis=(1, 2, 3))
    for position in np.unique(start[seasonal]).tolist():
        own = seasonal & (start == position)
        parts = {
            name: np.concatenate(state[f"cycle_{name}"][own].swapaxes(0, 1))
            for name in Cycles._fields
            if f"cycle_{name}" in state
        }
        n_columns = len(parts["dials"])
        none = {"factors": np.zeros((n_columns, 0, 0)), "centres": np.ones((n_columns, 2))}
        columns = np.concatenate(values[own].swapaxes(0, 1))
        columns = Cycles(**none | parts).remove_from(columns, times, position)
        values[own] = columns.reshape(values.shape[1], -1, values.shape[2]).swapaxes(0, 1)
    return values
