"""Arrays whose memory is used again once nothing refers to them.

The system's allocator gives large arrays back when they are freed, above all on a dask worker. Each
block of series would then pay for fresh pages, which takes longer than most analyses do.
"""

import math
import threading
import weakref
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from .arrays import Array, Ints

# In bytes. The allocator keeps smaller arrays itself, and larger ones belong to no ordinary block.
_SMALLEST, _LARGEST = 2**16, 2**23
_KEPT_PER_THREAD = 2**26
# A vector that straddles two cache lines takes twice as long to load.
_CACHE_LINE = 64


@dataclass
class _Buffer:
    memory: memoryview
    # NumPy makes every view of this array refer to it, so it outlives them all.
    user: weakref.ref[Array]


class _Pool(threading.local):
    def __init__(self) -> None:
        self.buffers: list[_Buffer] = []


_pool = _Pool()


def empty(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> Array:
    """Like `np.empty`."""
    count = math.prod(shape)
    size = count * np.dtype(dtype).itemsize
    if not _SMALLEST <= size <= _LARGEST:
        return np.empty(shape, dtype)
    capacity = 1 << (size - 1).bit_length()  # Pages that are never touched cost nothing.
    for buffer in _pool.buffers:
        if len(buffer.memory) == capacity and buffer.user() is None:
            array = np.frombuffer(buffer.memory, dtype, count)
            buffer.user = weakref.ref(array)
            return array.reshape(shape)
    memory = aligned(np.empty(capacity + _CACHE_LINE, np.uint8), capacity).data
    array = np.frombuffer(memory, dtype, count)
    _pool.buffers.append(_Buffer(memory, weakref.ref(array)))
    while sum(len(buffer.memory) for buffer in _pool.buffers) > _KEPT_PER_THREAD:
        del _pool.buffers[0]
    return array.reshape(shape)


def release() -> None:
    """Let go of this thread's buffers. Arrays that are still in use stay valid."""
    _pool.buffers.clear()


def zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> Array:
    array = empty(shape, dtype)
    array.fill(0)
    return array


def padded(shape: tuple[int, ...], lengths: Ints) -> Array:
    """For a loop to fill each row up to its length. What it will leave is zeros."""
    return empty(shape) if lengths.min(initial=shape[-1]) == shape[-1] else zeros(shape)


def copy(values: Array, dtype: DTypeLike | None = None) -> Array:
    """In C order."""
    array = empty(values.shape, values.dtype if dtype is None else dtype)
    array[...] = values
    return array


def aligned(memory: Array, count: int) -> Array:
    """The first `count` elements that start on a cache line."""
    start = -memory.ctypes.data % _CACHE_LINE // memory.itemsize
    return memory[start : start + count]
