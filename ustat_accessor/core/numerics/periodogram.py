"""The periodogram of many rows, and its running sums."""

import numpy as np

from . import buffers
from .arrays import Floats, unsigned
from .compiled import compiled

_FFT_TAKES_OUT = np.lib.NumpyVersion(np.__version__) >= "2.0.0"


def periodogram(rows: Floats, taper: Floats, length: int) -> tuple[Floats, Floats]:
    """|FFT(rows · taper)|², padded to `length`; and its sum from each ordinate to the last.

    The sums start at the fast end, where a wandering series has least to round. They end in a 0.
    """
    tapered = np.multiply(rows, taper, out=buffers.empty(rows.shape))
    shape = len(rows), length // 2 + 1
    if _FFT_TAKES_OUT:
        waves = np.fft.rfft(tapered, length, out=buffers.empty(shape, complex))
    else:
        waves = np.fft.rfft(tapered, length)
    power, sums = buffers.empty(shape), buffers.empty((shape[0], shape[1] + 1))
    _square_and_sum(waves.view(float), power, sums)
    return power, sums


@compiled
def _square_and_sum(parts: Floats, power: Floats, sums: Floats) -> None:
    top = power.shape[1]
    for s in range(len(parts)):
        sums[s, top] = running = 0.0
        for back in range(top):
            j = top - 1 - back
            real, imaginary = parts[s, unsigned(2 * j)], parts[s, unsigned(2 * j + 1)]
            square = real * real + imaginary * imaginary
            running += square
            power[s, unsigned(j)], sums[s, unsigned(j)] = square, running
