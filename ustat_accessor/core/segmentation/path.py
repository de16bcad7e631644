"""One step of the greedy path through ever larger sets of changes."""

from ..numerics.arrays import Floats, Ints, signed
from ..numerics.compiled import compiled
from ..numerics.sums import dot
from .dictionary import next_width
from .pursuit import Pursuit, add_row, drop_row, square

# A fit leaves this many cosines for each of its terms, to measure the noise by.
COSINES_PER_TERM = 4
# A fit that leaves this share of the squares is exact.
EXACT = 1e-24
# A row that keeps less than this share of its squares is one that is chosen already.
_COLLINEAR = 1e-9


@compiled
def extend(
    fit: Pursuit,
    q: int,
    cells: int,
    n_rows: int,
    count: int,
    margin: int,
    price: float,
    data: Floats,
    norms: Floats,
    widths: Floats,
    taken: Floats,
) -> int:
    """Add the best change or episode, and let each change move. The new count, or -1 to stop."""
    products, nobody = fit.residual[q:], signed(-1)
    _mark_taken(fit.chosen[:count], nobody, cells, margin, taken)
    first, greatest = _best_row(fit, q, n_rows, nobody, data, norms, taken)
    second, width = -1, 1
    while width < cells // 2:
        for cell in range(margin, cells - width if width >= margin else 0):
            gain = square(products[cell] - products[cell + width]) / (2 * widths[width])
            if gain > greatest and not taken[cell] + taken[cell + width]:
                first, second, greatest = cell, cell + width, gain
        width = next_width(width)
    variance = dot(fit.residual[:q], fit.residual[:q]) / (q - count)
    # Changes that are still unfitted swell the slow cosines most.
    fast = fit.residual[q // 2 : q]
    noise = min(variance, dot(fast, fast) / len(fast))
    enough = count - (n_rows > cells) > 0 and greatest < price * noise
    if (
        first < 0
        or enough
        or count >= max(q // COSINES_PER_TERM, 3)
        or variance <= EXACT * dot(data, data)
    ):
        return -1
    for row in (first, second):
        if row >= 0 and fit.unexplained[row] > _COLLINEAR * norms[row]:
            add_row(fit, q, n_rows, count, row)
            count += 1
    for place in range(count - 1, (n_rows > cells) - 1, -1):
        _mark_taken(fit.chosen[:count], place, cells, margin, taken)
        row, gain = _best_row(fit, q, n_rows, place, data, norms, taken)
        dual = fit.duals[place, :q]
        if row >= 0 and gain > square(dot(dual, data)) / dot(dual, dual) + variance:
            drop_row(fit, q, n_rows, count, place, data)
            add_row(fit, q, n_rows, count - 1, row)
    return count


@compiled
def _mark_taken(chosen: Ints, ignored: int, cells: int, margin: int, taken: Floats) -> None:
    """Which rows would leave a regime too short. A step and a bend may share a cell."""
    for cell in range(cells):
        taken[cell] = taken[cells + cell] = cell < margin or cell > cells - margin
    for i in range(len(chosen)):
        centre = chosen[i] % cells
        if i != ignored and centre:
            for cell in range(centre - margin + 1, centre + margin):
                if cell != centre:
                    taken[cell] = taken[cells + cell] = 1.0


@compiled
def _best_row(
    fit: Pursuit, q: int, n_rows: int, replaced: int, data: Floats, norms: Floats, taken: Floats
) -> tuple[int, float]:
    """The row that would gain most, in place of the chosen one at `replaced` unless that is -1."""
    dual, share, coefficient = fit.duals[max(replaced, 0)], 0.0, 0.0
    if replaced >= 0:
        share, coefficient = 1 / dot(dual[:q], dual[:q]), dot(dual[:q], data)
    best, greatest = -1, 0.0
    for row in range(n_rows):
        overlap = dual[q + row] if share else 0.0
        product = fit.residual[q + row] + coefficient * share * overlap
        left = fit.unexplained[row] + share * square(overlap)
        if square(product) > greatest * left and left > _COLLINEAR * norms[row] and not taken[row]:
            best, greatest = row, square(product) / left
    return best, greatest
