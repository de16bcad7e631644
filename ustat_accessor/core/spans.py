"""Arithmetic on 16 consecutive float64 numbers at once.

In compiled code a *span* is a single value held in vector registers (`spans_llvm` arranges that).
The bodies below say what each operation means, and are what runs under NUMBA_DISABLE_JIT.
"""

import numpy as np

from .arrays import Floats

SPAN = 16


def span_of(number: float) -> Floats:
    return np.full(SPAN, number)


def load_span(row: Floats, start: int) -> Floats:
    """The numbers from `start`, with zeros past the end of the row."""
    numbers = row[start : start + SPAN]
    return np.pad(numbers, (0, SPAN - len(numbers)))


def add_up(span: Floats) -> float:
    """By adding its halves, again and again."""
    while len(span) > 1:
        span = np.add(*np.split(span, 2))
    return span[0]
