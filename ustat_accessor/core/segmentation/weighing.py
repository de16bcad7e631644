"""The score of a set of changes: its likelihood over the spectra, less what its terms cost."""

import math
from typing import NamedTuple

from ..dependence.cosines import MAX_BINS, MAX_COSINES
from ..numerics.arrays import Floats, signed
from ..numerics.compiled import outlined
from ..numerics.sums import dot
from .loudness import loudness_of
from .path import EXACT, Path, left_over, shape_price
from .pursuit import Pursuit, gain_of, square, subtract
from .visibility import visible_squares

# A spectrum this much less likely than the best, in logs, adds nothing to their sum.
_NEGLIGIBLE = 12.0


class Noise(NamedTuple):
    """Of one stretch."""

    length: int
    squares: Floats  # of its cosines: about a constant, and about a line
    notable: float  # the squares that a change must account for, or pay for being slight
    loudness: Floats  # (cell,)
    roots: Floats  # (q,): the cosines were multiplied by these, to whiten them
    precisions: Floats  # (q, spectrum)
    spare: Floats


@outlined
def likelihood(fit: Pursuit, noise: Noise, weights: Floats) -> tuple[float, int]:
    """Twice its log, averaged over the spectra; and the likeliest of them."""
    sums, floor = noise.spare[: len(weights)], EXACT * dot(fit.data, fit.data) + 1e-300
    for k in range(len(sums)):
        sums[k] = 0.0
    for j in range(fit.q):
        plain = (square(fit.residual[j]) + floor) / square(noise.roots[j])
        subtract(-plain, noise.precisions[j], sums)
    best, total = signed(0), 0.0
    for k in range(len(sums)):
        sums[k] = weights[k] - fit.q / 2 * math.log(sums[k])
        if sums[k] > sums[best]:
            best = k
    for k in range(len(sums)):
        if sums[k] > sums[best] - _NEGLIGIBLE:
            total += math.exp(sums[k] - sums[best])
    return 2 * (sums[best] + math.log(total)), best


@outlined
def weigh(
    path: Path, noise: Noise, weights: Floats, count: int, own: Floats
) -> tuple[float, int, int]:
    """The set's score, its likeliest spectrum and its number of changes.

    `own` gets each term's gain less its price, given the others.
    """
    fit, prices, is_cut = path.fit, path.prices, path.merits
    q, cells, n_bins = fit.q, fit.cells, min(noise.length, MAX_BINS)
    for cell in range(cells + 1):
        is_cut[cell] = cell == cells
    total, n_changes = path.sloped * prices.line, signed(0)
    for place in range(path.sloped, count):
        shape, cell = divmod(fit.chosen[place], cells)
        seen = visible_squares(path, count, place, noise.roots, n_bins, noise.spare)
        # So little may be only the error of putting another change on a cell's edge.
        if not seen > noise.squares[path.sloped] / MAX_COSINES:
            return -math.inf, signed(0), signed(0)
        price = prices.term if is_cut[cell] else prices.change
        price += shape_price(prices, shape) + prices.few / q
        price += prices.slight * max(math.log(noise.notable / seen), 0.0)
        loudness = loudness_of(fit, place, noise.roots, noise.loudness, noise.length, noise.spare)
        own[place] = q * math.log1p(gain_of(fit, place) / (loudness * left_over(fit))) - price
        total += loudness * price
        n_changes += not is_cut[cell]
        is_cut[cell] = 1.0
    last = 0
    for cell in range(1, cells + 1):
        if is_cut[cell]:
            total -= prices.brevity * math.log((cell - last) * (n_changes + 1) / cells)
            last = cell
    score, likeliest = likelihood(fit, noise, weights)
    return score - total, likeliest, n_changes
