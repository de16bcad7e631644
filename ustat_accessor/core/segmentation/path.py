"""The moves of a greedy path through sets of changes: add some, drop one, and let each shift."""

import math
from typing import NamedTuple

from ..numerics.arrays import Floats, signed
from ..numerics.compiled import inlined, outlined
from ..numerics.sums import dot
from .calibration import Prices
from .dictionary import BEND, HALF_WIDTHS, next_width
from .pursuit import Pursuit, add_gains, add_row, drop_row, gain_of, is_new, square

# A fit leaves this many cosines for each of its terms, to measure the noise by.
COSINES_PER_TERM = 4
# A fit that leaves this share of the squares is exact.
EXACT = 1e-24


class Path(NamedTuple):
    fit: Pursuit
    sloped: int  # 1 if the first chosen row is the line and bends may follow, else 0
    has_steps: bool  # or else only bends
    margin: int  # the fewest cells in a regime
    prices: Prices
    episode_norms: Floats
    merits: Floats  # (row,): scratch


@outlined
def left_over(fit: Pursuit) -> float:
    residual = fit.residual[: fit.q]
    return dot(residual, residual) + EXACT * dot(fit.data, fit.data) + 1e-300


@inlined
def shape_price(prices: Prices, shape: int) -> float:
    return prices.bend if shape == BEND else prices.ramp if shape else 0.0


@outlined
def fill_merits(path: Path, count: int, replaced: int) -> int:
    """Each row's gain less its price, were it to replace that at `replaced`; and the best row."""
    fit, prices, merits, cells = path.fit, path.prices, path.merits, path.fit.cells
    for shape in range(BEND + path.sloped):
        own, half = merits[shape * cells : (shape + 1) * cells], HALF_WIDTHS[shape]
        price = prices.change + shape_price(prices, shape)
        for cell in range(cells):
            own[cell] = -price if path.has_steps or shape == BEND else -math.inf
        for cell in range(min(max(path.margin, half + 1), cells)):
            own[cell] = own[-cell] = -math.inf
        for i in range(path.sloped, count):
            other, centre = divmod(fit.chosen[i], cells)
            # Two bends that are closer would be a ramp, or one bend.
            apart = (
                2 * HALF_WIDTHS[BEND - 1] if shape == other == BEND else half + HALF_WIDTHS[other]
            )
            room = max(path.margin, apart + 1) if i != replaced else 0
            for cell in range(max(centre - room + 1, 0), min(centre + room, cells)):
                # A step and a bend may share their place, which is then paid for once.
                joins = cell == centre and (shape == BEND) != (other == BEND)
                own[cell] += prices.change - prices.term if joins else -math.inf
    add_gains(fit, replaced, fit.q / left_over(fit), merits)
    best, greatest = -1, -math.inf
    for row in range(len(merits)):
        if merits[row] > greatest:
            best, greatest = row, merits[row]
    return best


@outlined
def extend(path: Path, count: int) -> int:
    """Add the best change or episode. The new count, which is the old if none is worth trying."""
    fit, merits = path.fit, path.merits
    q, cells, squares = fit.q, fit.cells, left_over(fit)
    first, second = fill_merits(path, count, signed(-1)), -1
    is_exact = squares <= 2 * EXACT * dot(fit.data, fit.data)
    if first < 0 or is_exact or count >= max(q // COSINES_PER_TERM, 3):
        return count
    products = fit.residual[q:]
    greatest = square(products[first]) / fit.unexplained[first]
    for shape in range(BEND if path.has_steps else 0):
        width = 1
        while width < cells // 2:
            has_room = width >= max(path.margin, 2 * HALF_WIDTHS[shape] + 1)
            share = 1 / (2 * path.episode_norms[shape * cells + width])
            for row in range(shape * cells, (shape + 1) * cells - width if has_room else 0):
                gain = square(products[row] - products[row + width]) * share
                if gain > greatest and merits[row] + merits[row + width] > -math.inf:
                    first, second, greatest = row, row + width, gain
            width = next_width(width)
    # Changes that are still unfitted swell the slow cosines most.
    fast = fit.residual[q // 2 : q]
    noise = min(squares / (q - count), dot(fast, fast) / len(fast))
    # The best of so many cells gains about this much by chance.
    if count > path.sloped and greatest < 2 * math.log(cells) * noise:
        return count
    for row in (first, second):
        if row >= 0 and is_new(fit, row):
            add_row(fit, count, row)
            count += 1
    return count


@outlined
def shorten(path: Path, count: int) -> int:
    """Drop the change that gains least. The new count."""
    weakest, least = path.sloped, math.inf
    for place in range(path.sloped, count):
        gain = gain_of(path.fit, place)
        if gain < least:
            weakest, least = place, gain
    drop_row(path.fit, count, weakest)
    return count - 1


@outlined
def settle(path: Path, count: int) -> None:
    """Let each change take the place and the shape that suit the others best."""
    fit = path.fit
    for place in range(count - 1, path.sloped - 1, -1):
        row = fill_merits(path, count, place)
        if row >= 0 and row != fit.chosen[place]:
            drop_row(fit, count, place)
            add_row(fit, count - 1, row)


@outlined
def neighbours(path: Path, count: int, centre: int) -> tuple[int, int]:
    """The cells of the changes on each side of this one, or else the ends."""
    before, after = 0, path.fit.cells
    for i in range(path.sloped, count):
        cell = path.fit.chosen[i] % path.fit.cells
        before = cell if before < cell < centre else before
        after = cell if centre < cell < after else after
    return before, after


@outlined
def median_row(path: Path, count: int, place: int) -> int:
    """The chosen row at `place`, moved to the median of its likelihood over places.

    A weak change's best place is often far out, at a chance run in the noise.
    """
    cells = path.fit.cells
    shape, centre = divmod(path.fit.chosen[place], cells)
    before, after = neighbours(path, count, centre)
    # Its neighbours move too, so each keeps to its own side.
    first = (before + centre + path.margin + 1) // 2 if before else 0
    stop = (centre + after - path.margin) // 2 + 1 if after < cells else cells
    fill_merits(path, count, place)
    own, peak, total = path.merits[shape * cells :], -math.inf, 0.0
    for cell in range(first, stop):
        peak = max(peak, own[cell])
    for cell in range(first, stop):
        total += math.exp((own[cell] - peak) / 2)
        own[cell] = total
    for cell in range(first, stop):
        if own[cell] > total / 2:
            return shape * cells + cell
    return shape * cells + centre
