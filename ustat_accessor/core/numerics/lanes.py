"""Arithmetic on 32 bootstrap replicates at once.

A *tile* has one row per observation and one float32 column per replicate. In compiled code a
row is a single value held in vector registers (`vector_code` arranges that), so a loop written
with these functions is vectorised by construction. They also take one-dimensional arrays, whose
rows are plain numbers, so one loop can serve both the statistic and its replicates.

The bodies below say what each operation means, and are what runs under NUMBA_DISABLE_JIT.
"""

from typing import Any

import numpy as np

from . import buffers
from .arrays import Array, Stack, Tile

LANES = 32
# Some loops keep this many running rows, which fit the 16 vector registers of AVX2. They run past
# the end of a tile by less than this.
ROWS_AT_ONCE = 2
# Plain numbers are updated this many at a time.
GROUP_BITS = 3
GROUP = 1 << GROUP_BITS
# And 16-bit tallies this many.
PAGE_BITS = 5
PAGE = 1 << PAGE_BITS

Row = Any


def has_wide_vectors() -> bool:
    """Whether the registers hold sixteen rows, as with AVX-512, and not four. A constant."""
    return True


def load(rows: Array, index: int) -> Row:
    return rows[index].copy()


def store(rows: Array, index: int, value: Row) -> None:
    rows[index] = value


def prefetch(rows: Array, index: int) -> None:
    """Start to bring a row into cache. It changes nothing, so the index may be out of range."""


def zero(rows: Array) -> Row:
    """A row of zeros, of the kind that `rows` holds."""
    return np.zeros(rows.shape[1:], rows.dtype)


def multiply_add(factor: Any, row: Row, total: Row) -> Row:
    """factor * row + total, in one instruction where the processor has it."""
    return factor * row + total


def higher_peak(peak: Row, row: Row) -> Row:
    return np.maximum(peak, np.abs(row))


def add_to_later(numbers: Array, index: int, value: float) -> None:
    """Add `value` to the numbers after `index` in its group."""
    numbers[index + 1 : (index | (GROUP - 1)) + 1] += value


def tally_later(tallies: Array, index: int) -> None:
    """Add 1 to the 16-bit tallies after `index` on its page."""
    tallies[index + 1 : (index | (PAGE - 1)) + 1] += 1


def count_bits(word: Any) -> int:
    """The ones among a word's 64 bits. `int.bit_count` alone counts those of its absolute value."""
    return (int(word) % 2**64).bit_count()


def count_tiles(n_replicates: int) -> int:
    return -(-n_replicates // LANES)


def aligned_zeros(size: int, dtype: type) -> Array:
    """Starting on a cache line."""
    return buffers.aligned(buffers.zeros((size + 64,), dtype), size)


def new_stack(n_tiles: int, n_rows: int) -> Stack:
    size = n_tiles * (n_rows + ROWS_AT_ONCE) * LANES
    return aligned_zeros(size, np.float32).reshape(n_tiles, -1, LANES)


def unfilled_stack(n_tiles: int, n_rows: int) -> Stack:
    """Only the rows past the end of each tile are zeros."""
    size = n_tiles * (n_rows + ROWS_AT_ONCE) * LANES
    stack = buffers.aligned(buffers.empty((size + 64,), np.float32), size)
    stack = stack.reshape(n_tiles, -1, LANES)
    stack[:, n_rows:] = 0
    return stack


def new_tile(n_rows: int) -> Tile:
    return new_stack(1, n_rows).reshape(-1, LANES)
