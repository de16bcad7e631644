"""The cosines of every change that a stretch might have.

The stretch is cut into cells. Row c of the dictionary is a step at the start of cell c, and row
cells + c a bend there; the bend at cell 0 is a straight line.
"""

import math

from ..numerics.arrays import Floats
from ..numerics.compiled import compiled, inlined
from ..numerics.sums import dot


@compiled
def fill_dictionary(
    dictionary: Floats, q: int, cells: int, n_bins: int, roots: Floats, waits: Floats, twice: Floats
) -> None:
    """The whitened cosines of every step, by a recurrence, and of every bend, by summing steps."""
    for j in range(q):
        angle = math.pi * (j + 1)
        twice[j] = 2 * math.cos(angle / cells)
        dictionary[0, j] = 0.0
        dictionary[1, j] = -roots[j] * math.sin(angle / cells) / math.sin(angle / (2 * n_bins))
    for cell in range(2, cells):
        new, last, older = dictionary[cell], dictionary[cell - 1], dictionary[cell - 2]
        for j in range(q):
            new[j] = twice[j] * last[j] - older[j]
    later = dictionary[0]
    for cell in range(cells - 1, 0, -1):
        bend, step, wait = dictionary[cells + cell], dictionary[cell], waits[cell]
        for j in range(q):
            bend[j] = later[j] + wait * step[j]
        later = bend


@inlined
def next_width(width: int) -> int:
    """Episodes are tried at widths a quarter apart, which loses under an eighth of any gain."""
    return width + max(width // 4, 1)


@compiled
def fill_episode_norms(
    dictionary: Floats, q: int, cells: int, norms: Floats, episode: Floats
) -> None:
    """The squares of an episode of each width, which hardly depend on where it lies."""
    width = 1
    while width < cells // 2:
        first = (cells - width) // 2
        for j in range(q):
            episode[j] = dictionary[first, j] - dictionary[first + width, j]
        norms[width] = dot(episode[:q], episode[:q])
        width = next_width(width)
