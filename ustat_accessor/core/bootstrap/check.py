"""The last step of the check bootstrap, for a kernel that can weight its row sums.

Σ_{i≤k} ξ_i Σ_{j≤k, j≠i} h_ij grows at step k by ξ_k Σ_{j<k} h_jk + Σ_{j<k} ξ_j h_jk, and
likewise from the right. The kernel supplies the last term; the rest is the same for all.
"""

import numpy as np

from ..numerics import buffers
from ..numerics.arrays import Array, Floats, Ints, Tile, unsigned
from ..numerics.compiled import compiled
from ..numerics.lanes import Row, load, store, zero
from .replicates import last_split, record, side_weights

_ROW_SUM, _PER_PARTNER, _ESTIMATE = range(3)
_LEFT, _RIGHT = range(2)


def check_plan(
    earlier: Floats, later: Floats, heads: Floats, tails: Floats, lengths: Ints, sequential: bool
) -> Array:
    """What `finish_check` needs at each place and side, which is the same for every replicate."""
    plan = buffers.zeros((len(lengths), 2, earlier.shape[1], 3), np.float32)
    _plan(earlier, later, heads, tails, lengths, sequential, plan)
    return plan


@compiled
def _plan(
    earlier: Floats,
    later: Floats,
    heads: Floats,
    tails: Floats,
    lengths: Ints,
    sequential: bool,
    plan: Array,
) -> None:
    for s in range(len(lengths)):
        n = lengths[s]
        for i in range(n):
            left, right = side_weights(i + 1, n, sequential)
            plan[s, _LEFT, i, _ROW_SUM] = earlier[s, i]
            plan[s, _LEFT, i, _PER_PARTNER] = left / max(i, 1)
            plan[s, _LEFT, i, _ESTIMATE] = left * heads[s, i]
            plan[s, _RIGHT, i, _ROW_SUM] = later[s, i]
            plan[s, _RIGHT, i, _PER_PARTNER] = right / max(n - i - 2, 1)
            plan[s, _RIGHT, i, _ESTIMATE] = right * tails[s, i]


@compiled
def finish_check(
    plan: Array, n: int, sequential: bool, tile: Tile, earlier: Tile, whole: Tile, path: Tile
) -> Row:
    """The peak of one series' replicates. Overwrites `whole`.

    Row k of `earlier` is Σ_{j<k} ξ_j h_jk, and of `whole` is Σ_{j≠k} ξ_j h_jk.
    """
    side = plan[_RIGHT]
    pairs, mass = zero(tile), zero(tile)
    for back in range(n):
        i = unsigned(n - 1 - back)
        later = load(whole, i) - load(earlier, i)
        store(whole, i, side[i, _PER_PARTNER] * pairs - side[i, _ESTIMATE] * mass)
        pairs += side[i, _ROW_SUM] * load(tile, i) + later
        mass += load(tile, i)

    side = plan[_LEFT]
    pairs, mass, peak = zero(tile), load(tile, 0), zero(tile)
    for i in range(unsigned(1), unsigned(last_split(n, sequential))):
        pairs += side[i, _ROW_SUM] * load(tile, i) + load(earlier, i)
        mass += load(tile, i)
        left = side[i, _PER_PARTNER] * pairs - side[i, _ESTIMATE] * mass
        peak = record(peak, path, i, left - load(whole, i))
    return peak
