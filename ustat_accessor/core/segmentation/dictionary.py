"""The cosines of every change that a stretch might have.

The stretch is cut into cells. Row shape·cells + c of the dictionary is a change of that shape at
the start of cell c. The bend at cell 0 is a straight line.
"""

import math

from ..numerics.arrays import Floats
from ..numerics.compiled import inlined, outlined
from ..numerics.sums import dot

# The shapes: a step, ramps that are the mean of the steps within so many cells, and a bend.
HALF_WIDTHS = (0, 1, 2, 4, 0)
N_SHAPES = len(HALF_WIDTHS)
BEND = N_SHAPES - 1


@outlined
def fill_dictionary(
    dictionary: Floats, q: int, cells: int, n_bins: int, roots: Floats, waits: Floats, spare: Floats
) -> None:
    """Whitened: steps by a recurrence, ramps by damping them, and bends by summing them."""
    for j in range(q):
        angle = math.pi * (j + 1)
        spare[j] = 2 * math.cos(angle / cells)
        dictionary[0, j] = 0.0
        dictionary[1, j] = -roots[j] * math.sin(angle / cells) / math.sin(angle / (2 * n_bins))
    for cell in range(2, cells):
        new, last, older = dictionary[cell], dictionary[cell - 1], dictionary[cell - 2]
        for j in range(q):
            new[j] = spare[j] * last[j] - older[j]
    for shape in range(1, BEND):
        width = 2 * HALF_WIDTHS[shape] + 1
        for j in range(q):
            angle = math.pi * (j + 1) / (2 * cells)
            spare[j] = math.sin(width * angle) / (width * math.sin(angle))
        for cell in range(cells):
            ramp, step = dictionary[shape * cells + cell], dictionary[cell]
            for j in range(q):
                ramp[j] = spare[j] * step[j]
    later = dictionary[0]
    for cell in range(cells - 1, 0, -1):
        bend, step, wait = dictionary[BEND * cells + cell], dictionary[cell], waits[cell]
        for j in range(q):
            bend[j] = later[j] + wait * step[j]
        later = bend


@outlined
def correlate(dictionary: Floats, cells: int, waits: Floats, vector: Floats, out: Floats) -> None:
    """The vector's inner product with each row, but for ramps that overlap an end."""
    q, later = len(vector), 0.0
    for cell in range(cells - 1, -1, -1):
        out[cell] = dot(vector, dictionary[cell, :q])
        later += waits[cell] * out[cell]
        out[BEND * cells + cell] = later
    out[BEND * cells] = dot(vector, dictionary[BEND * cells, :q])
    for shape in range(1, BEND):
        half, running = HALF_WIDTHS[shape], 0.0
        for cell in range(-half, cells):
            running += out[cell + half] if cell + half < cells else 0.0
            running -= out[cell - half - 1] if cell > half else 0.0
            out[shape * cells + max(cell, 0)] = running / (2 * half + 1)


@inlined
def next_width(width: int) -> int:
    """Episodes are tried at widths a quarter apart, which loses under an eighth of any gain."""
    return width + max(width // 4, 1)


@outlined
def fill_episode_norms(
    dictionary: Floats, q: int, cells: int, norms: Floats, episode: Floats
) -> None:
    """At shape·cells + width, the squares of such an episode, which hardly depend on its place."""
    for shape in range(BEND):
        width = 1
        while width < cells // 2:
            first = shape * cells + (cells - width) // 2
            for j in range(q):
                episode[j] = dictionary[first, j] - dictionary[first + width, j]
            norms[shape * cells + width] = dot(episode[:q], episode[:q])
            width = next_width(width)
