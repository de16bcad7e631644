"""The set of steps and bends that best explains a stretch's slow cosines.

The stretch is cut into cells. Row c of the dictionary is a step at the start of cell c, and row
cells + c a bend there; the bend at cell 0 is a straight line. Changes are added greedily, and each
set on the way is scored by its likelihood over all spectra, less its price. So changes do not pass
for memory, nor memory for changes.
"""

import math
from typing import NamedTuple

import numpy as np

from ..noise.cosines import MAX_BINS, MAX_COSINES, count_cosines, slow_cosines
from ..noise.spectra import spectra
from ..numerics.arrays import Floats, Ints, signed
from ..numerics.compiled import compiled
from ..numerics.sums import dot
from .calibration import PRICES, Prices, null_weights
from .pursuit import Pursuit, add_row, correlate, drop_row, subtract

MAX_CELLS = 2 * MAX_COSINES
# A fit leaves three quarters of the cosines to measure the noise by.
MAX_TERMS = MAX_COSINES // 4
# Changes hide one another until most are fitted, so the search goes on past its best set: after
# the first few, until a step gains less than the best one in pure noise typically does.
_FIRST_FEW, _LEAST_GAIN, _HOPELESS = 1, 8.0, 30.0
_COLOURED = 4.0
_NEAR = 4
# A row that keeps less than this share of its squares is one that is chosen already.
_COLLINEAR = 1e-9
# A fit that leaves this share of the squares is exact.
_EXACT = 1e-24


class Proposal(NamedTuple):
    evidence: Floats  # (stretch,): twice the log of the best set's likelihood ratio, less its price
    steps: Ints  # (stretch, term): the first place of a new regime, or -1
    bends: Ints  # the same; 0 stands for a slope from the start


def search(
    rows: Floats,
    times: Floats,
    lengths: Ints,
    min_sizes: Ints,
    slopes: bool,
    line_prices: Floats,
    prices: Prices = PRICES,
) -> Proposal:
    """The best set of changes in each rows[s, :lengths[s]], against none but perhaps a slope."""
    grid, cells = spectra(), np.minimum(lengths, MAX_CELLS)
    edges = np.minimum(
        np.arange(MAX_CELLS + 1) * lengths[:, None] / cells[:, None], lengths[:, None]
    )
    middles = np.minimum((edges[:, 1:] + edges[:, :-1]) // 2, lengths[:, None] - 1).astype(np.int64)
    waits = np.diff(np.take_along_axis(times, middles, axis=1), axis=1, prepend=0.0)
    margins = np.ceil(min_sizes * cells / lengths - 1e-9).astype(np.int64)

    # Bipower variation measures the noise in each cell, and unlike squares is deaf to a step.
    moves = np.abs(np.diff(rows, axis=1, prepend=rows[:, 1:2]))
    noise = np.c_[np.zeros((len(rows), 2)), (moves[:, 1:] * moves[:, :-1]).cumsum(axis=1)]
    noise = np.take_along_axis(noise, np.rint(edges).astype(np.int64), axis=1)

    width = MAX_COSINES + 2 * MAX_CELLS
    fit = Pursuit(
        np.zeros((2 * MAX_CELLS, MAX_COSINES)),
        np.zeros(2 * MAX_CELLS),
        np.zeros(width),
        np.zeros((MAX_TERMS + 2, width)),
        np.zeros(MAX_TERMS + 2, np.int64),
    )
    evidence, terms = np.empty(len(rows)), np.full((len(rows), MAX_TERMS + 2), -1)
    _search_all(
        slow_cosines(rows, lengths), slow_cosines(times, lengths), waits, noise, lengths,
        count_cosines(lengths), cells, margins, slopes, line_prices, grid.precisions,
        grid.log_weights, null_weights(prices), prices,
        fit, np.zeros((7, 2 * MAX_CELLS)), evidence, terms,
    )  # fmt: skip
    is_bend, cell = np.divmod(terms, cells[:, None])
    places = np.rint(np.take_along_axis(edges, cell, axis=1)).astype(np.int64)
    return Proposal(
        evidence, np.where(is_bend == 0, places, -1), np.where(is_bend == 1, places, -1)
    )


@compiled
def _search_all(
    cosines: Floats,
    lines: Floats,
    waits: Floats,
    noise: Floats,
    lengths: Ints,
    counts: Ints,
    n_cells: Ints,
    margins: Ints,
    slopes: bool,
    line_prices: Floats,
    precisions: Floats,
    log_weights: Floats,
    null_log_weights: Floats,
    prices: Prices,
    fit: Pursuit,
    scratch: Floats,
    evidence: Floats,
    terms: Ints,
) -> None:
    roots, norms, sums = scratch[0], scratch[2], scratch[3]
    taken, widths, twice = scratch[4], scratch[5], scratch[6]
    for s in range(len(lengths)):
        q, cells, margin = counts[s], n_cells[s], margins[s]
        data, floor = scratch[1, :q], _EXACT * dot(cosines[s], cosines[s]) + 1e-300
        best = unchanged = -math.inf
        # First as if the noise were white, then with the memory it has if nothing changed.
        spectrum = likeliest = signed(0)
        for attempt in range(2):
            if attempt and precisions[q - 1, likeliest] < _COLOURED * precisions[0, likeliest]:
                break
            spectrum = likeliest
            for j in range(q):
                roots[j] = math.sqrt(precisions[j, spectrum])
                data[j] = cosines[s, j] * roots[j]
            _fill(fit.dictionary, q, cells, min(lengths[s], MAX_BINS), roots, waits[s], twice)
            for j in range(q):
                fit.dictionary[cells, j] = lines[s, j] * roots[j]
            for row in range(2 * cells):
                norms[row] = dot(fit.dictionary[row, :q], fit.dictionary[row, :q])
            _episode_norms(fit.dictionary, q, cells, widths, sums)

            for sloped in range(1 + slopes):
                n_rows, count = cells * (1 + sloped), signed(0)
                for j in range(q):
                    fit.residual[j] = data[j]
                for row in range(n_rows):
                    fit.unexplained[row] = norms[row]
                correlate(fit.dictionary, q, n_rows, fit.residual)
                if sloped:
                    add_row(fit, q, n_rows, count, cells)
                    count += 1
                while count >= 0:
                    prior = log_weights[q] if count > sloped else null_log_weights[q]
                    weight, favoured = _weigh(
                        fit.residual[:q], roots, floor, precisions, prior, sums
                    )
                    if count > sloped:
                        weight -= _price(fit.chosen[:count], cells, noise[s], prices, taken)
                        if weight < max(best, unchanged) - _HOPELESS:
                            break
                        if weight > best:
                            best = weight
                            for i in range(terms.shape[1]):
                                terms[s, i] = fit.chosen[i] if i < count else -1
                    elif weight - sloped * line_prices[s] > unchanged:
                        unchanged, likeliest = weight - sloped * line_prices[s], favoured
                    count = _extend(
                        fit, q, cells, n_rows, count, margin, data, norms, widths, taken
                    )
        evidence[s] = best - unchanged


@compiled
def _fill(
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


@compiled
def _episode_norms(dictionary: Floats, q: int, cells: int, norms: Floats, episode: Floats) -> None:
    """The squares of an episode of each width, which hardly depend on where it lies."""
    width = 1
    while width < cells // 2:
        first = (cells - width) // 2
        for j in range(q):
            episode[j] = dictionary[first, j] - dictionary[first + width, j]
        norms[width] = dot(episode[:q], episode[:q])
        width += max(width // 4, 1)


@compiled
def _weigh(
    residual: Floats, roots: Floats, floor: float, precisions: Floats, weights: Floats, sums: Floats
) -> tuple[float, int]:
    """Twice the log-likelihood averaged over the spectra, and the likeliest of them."""
    for k in range(len(weights)):
        sums[k] = 0.0
    for j in range(len(residual)):
        subtract(-((residual[j] / roots[j]) ** 2) - floor, precisions[j], sums)
    likeliest, total = signed(0), 0.0
    for k in range(len(weights)):
        sums[k] = weights[k] - len(residual) / 2 * math.log(sums[k])
        if sums[k] > sums[likeliest]:
            likeliest = k
    for k in range(len(weights)):
        total += math.exp(sums[k] - sums[likeliest])
    return 2 * (sums[likeliest] + math.log(total)), likeliest


@compiled
def _price(chosen: Ints, cells: int, noise: Floats, prices: Prices, marks: Floats) -> float:
    for cell in range(cells + 1):
        marks[cell] = cell == cells
    price = -prices.change
    for row in chosen:
        marks[row % cells] += 1
        price += prices.slope if row == cells else prices.bend * (row > cells)
    last = 0
    for cell in range(1, cells + 1):
        if marks[cell]:
            start, stop = max(last - _NEAR, 0), min(cell + _NEAR, cells)
            loudness = (
                (noise[stop] - noise[start]) * cells / ((stop - start) * noise[cells] + 1e-300)
            )
            share = (cell - last) / cells
            loudness = max(loudness * (1 - share) + share, 1.0)
            price += loudness * (prices.change - prices.brevity * math.log(share))
            price += prices.slope * (marks[cell] - 1)
            last = cell
    return price - prices.change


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
def _extend(
    fit: Pursuit,
    q: int,
    cells: int,
    n_rows: int,
    count: int,
    margin: int,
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
            gain = (products[cell] - products[cell + width]) ** 2 / (2 * widths[width])
            if gain > greatest and not taken[cell] + taken[cell + width]:
                first, second, greatest = cell, cell + width, gain
        width += max(width // 4, 1)
    variance = dot(fit.residual[:q], fit.residual[:q]) / (q - count)
    fast = fit.residual[q // 2 : q]
    noise = min(variance, dot(fast, fast) / len(fast))
    enough = count - (n_rows > cells) >= _FIRST_FEW and greatest < _LEAST_GAIN * noise
    if first < 0 or enough or count >= max(q // 4, 3) or variance <= _EXACT * dot(data, data):
        return -1
    for row in (first, second):
        if row >= 0 and fit.unexplained[row] > _COLLINEAR * norms[row]:
            add_row(fit, q, n_rows, count, row)
            count += 1
    for place in range(count - 1, (n_rows > cells) - 1, -1):
        _mark_taken(fit.chosen[:count], place, cells, margin, taken)
        row, gain = _best_row(fit, q, n_rows, place, data, norms, taken)
        dual = fit.duals[place, :q]
        if row >= 0 and gain > dot(dual, data) ** 2 / dot(dual, dual) + variance:
            drop_row(fit, q, n_rows, count, place, data)
            add_row(fit, q, n_rows, count - 1, row)
    return count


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
        left = fit.unexplained[row] + share * overlap**2
        if product**2 > greatest * left and left > _COLLINEAR * norms[row] and not taken[row]:
            best, greatest = row, product**2 / left
    return best, greatest
