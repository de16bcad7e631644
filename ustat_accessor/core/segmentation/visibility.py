"""How much of a stretch's variation a change accounts for, as the eye and a plain fit see it.

In wandering noise a slight kink can be highly significant, and a sudden fall can lie between a low
regime and a high one. Neither says anything of the regimes, which are what is reported.
"""

from ..numerics.arrays import Floats
from ..numerics.compiled import outlined
from ..numerics.sums import dot
from .dictionary import BEND
from .path import Path, neighbours
from .pursuit import Pursuit, square


@outlined
def visible_squares(
    path: Path, count: int, place: int, roots: Floats, n_bins: int, spare: Floats
) -> float:
    """Between its neighbours, by the lesser of its fitted size and the plain one; 0 if opposed."""
    fit = path.fit
    shape, cell = divmod(fit.chosen[place], fit.cells)
    before, after = neighbours(path, count, cell)
    # The squares of a row of the dictionary are this times the variance of its shape.
    scale = 2 * square(n_bins)
    plain = spare[: fit.q]
    for j in range(fit.q):
        plain[j] = fit.residual[j] / (square(roots[j]) * scale)
    reach = (cell - before) * (after - cell) / ((after - before) * fit.cells)
    if shape == BEND:
        reach *= square(reach) / 3
        missed = _slope(fit, plain, cell, after) - _slope(fit, plain, before, cell)
    else:
        missed = _mean(fit, plain, cell, after) - _mean(fit, plain, before, cell)
    size = dot(fit.duals[place, : fit.q], fit.data)
    return scale * reach * square(size * min(max(1 + missed / size, 0.0), 1.0))


@outlined
def _mean(fit: Pursuit, plain: Floats, start: int, stop: int) -> float:
    """Of the residuals in these cells. Their product with a step is their sum from there on."""
    first, second = fit.dictionary[start, : fit.q], fit.dictionary[stop % fit.cells, : fit.q]
    return (dot(plain, first) - dot(plain, second)) * fit.cells / (stop - start)


@outlined
def _slope(fit: Pursuit, plain: Floats, start: int, stop: int) -> float:
    """From the means of the two halves."""
    middle = (start + stop) // 2
    if middle == start:
        return 0.0
    rise = _mean(fit, plain, middle, stop) - _mean(fit, plain, start, middle)
    return 2 * rise * fit.cells / (stop - start)
