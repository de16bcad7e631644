"""Streams of standard normals: each 16 random bits pick one of 65,536 quantiles.

That is many times faster than NumPy's normal sampler, whose stream may also change between NumPy
releases. The bits are those of `np.random.PCG64DXSM`. Its step is repeated here
since asking NumPy for them would take twice as long as all the rest.
"""

import functools

import numpy as np

from ..numerics.arrays import Array, unsigned
from ..numerics.compiled import compiled
from ..numerics.lanes import multiply_high

# A step takes the state s to _FACTOR·s + increment, modulo 2¹²⁸.
_FACTOR = 0xDA942042E4DD58B5
# The golden ratio's share of the generator's period: streams a power of two apart are correlated.
STREAM_SPACING = 0x9E3779B97F4A7C15F39CC0605CEDC835
# That many steps multiply s by this, and the increment by a geometric sum.
_LEAP = pow(_FACTOR, STREAM_SPACING, (_FACTOR - 1) << 128)
_LEAP_SUM = (_LEAP - 1) // (_FACTOR - 1)


def open_streams(seed: int, count: int) -> Array:
    """A row for each: the low and the high word of its state, and those of its increment."""
    start = np.random.PCG64DXSM(seed).state["state"]
    state, increment, streams = start["state"], start["inc"], []
    for _ in range(count):
        streams.append((state | increment << 128).to_bytes(32, "little"))
        state = (_LEAP * state + _LEAP_SUM * increment) % 2**128
    return np.frombuffer(b"".join(streams), "<u8").astype(np.uint64).reshape(count, 4)


def draw_normals(streams: Array, count: int, out: Array) -> None:
    """Begin each row of `out` with the first `count` of its stream, a multiple of four."""
    with np.errstate(over="ignore"):  # the words wrap round
        _draw(streams, count, _quantiles(), out)


@functools.cache
def _quantiles() -> Array:
    """Equally likely values with mean 0 and variance 1."""
    from scipy.special import ndtri

    quantiles = ndtri((np.arange(2**16) + 0.5) / 2**16)
    return (quantiles / quantiles.std()).astype(np.float32)


@compiled
def _draw(streams: Array, count: int, quantiles: Array, out: Array) -> None:
    factor = unsigned(_FACTOR)
    for s in range(len(streams)):
        low, high, add_low, add_high = streams[s, 0], streams[s, 1], streams[s, 2], streams[s, 3]
        for first in range(0, count, 4):
            word = (high ^ high >> unsigned(32)) * factor
            word = (word ^ word >> unsigned(48)) * (low | unsigned(1))
            for part in range(4):
                bits = word >> unsigned(16 * part) & unsigned(0xFFFF)
                out[s, unsigned(first + part)] = quantiles[bits]
            high = high * factor + multiply_high(low, factor) + add_high
            low = low * factor + add_low
            high += unsigned(low < add_low)
