"""Arithmetic on 16 consecutive float64 numbers at once.

In compiled code a vector is one value held in registers (`vector_code` arranges that).
The bodies below say what each operation means, and are what runs under NUMBA_DISABLE_JIT.
"""

import numpy as np

from .arrays import Floats

WIDTH = 16


def vector_of(number: float) -> Floats:
    return np.full(WIDTH, number)


def load_vector(row: Floats, start: int) -> Floats:
    """The numbers from `start`, with zeros past the end of the row."""
    numbers = row[start : start + WIDTH]
    return np.pad(numbers, (0, WIDTH - len(numbers)))


def store_vector(row: Floats, start: int, vector: Floats) -> None:
    """As many of its numbers as fit from `start`."""
    row[start : start + WIDTH] = vector[: len(row) - start]


def largest(vector: Floats) -> float:
    return vector.max()


def add_up(vector: Floats) -> float:
    """By adding its halves, again and again."""
    while len(vector) > 1:
        vector = np.add(*np.split(vector, 2))
    return vector[0]
