"""The set of steps and bends that best explains a stretch's slow cosines.

Changes are added greedily, and each set on the way is scored by its likelihood over all spectra,
less its price. So changes do not pass for memory, nor memory for changes.
"""

import math
from typing import NamedTuple

import numpy as np

from ..noise.cosines import MAX_BINS, MAX_COSINES, count_cosines, slow_cosines
from ..noise.spectra import spectra
from ..numerics.arrays import Floats, Ints, signed
from ..numerics.compiled import compiled
from ..numerics.sums import dot
from .calibration import Prices, null_weights
from .dictionary import fill_dictionary, fill_episode_norms
from .path import COSINES_PER_TERM, EXACT, extend
from .pursuit import Pursuit, add_row, correlate, subtract

MAX_CELLS = MAX_COSINES
# An episode adds two terms at once.
_MAX_TERMS = MAX_COSINES // COSINES_PER_TERM + 2
# Changes hide one another until most are fitted, so a path goes on until it is this far behind.
_HOPELESS = 30.0
# A spectrum that falls by less than this factor leads to the same changes as a flat one.
_COLOURED = 4.0
# A regime's loudness is measured over this many more cells on each side, to steady a brief one's.
_NEAR = 2
# A spectrum this much less likely than the best, in logs, adds nothing to their sum.
_NEGLIGIBLE = 12.0


class Proposal(NamedTuple):
    evidence: Floats  # (stretch,): twice the log of the best set's likelihood ratio, less its price
    against_flat: Floats  # the same, if no change had to mean no slope
    steps: Ints  # (stretch, term): the first place of a new regime, or -1
    bends: Ints  # the same; 0 stands for a slope from the start


def search(
    rows: Floats,
    times: Floats,
    lengths: Ints,
    min_sizes: Ints,
    slopes: bool,
    line_prices: Floats,
    prices: Prices,
    single: bool = False,
) -> Proposal:
    """The best set of changes in each rows[s, :lengths[s]], against none but perhaps a slope.

    If `single`, the best one change or episode.
    """
    grid, cells = spectra(), np.minimum(lengths, MAX_CELLS)
    edges = np.minimum(
        np.arange(MAX_CELLS + 1) * lengths[:, None] / cells[:, None], lengths[:, None]
    )
    middles = np.minimum((edges[:, 1:] + edges[:, :-1]) // 2, lengths[:, None] - 1).astype(np.int64)
    waits = np.diff(np.take_along_axis(times, middles, axis=1), axis=1, prepend=0.0)
    margins = np.ceil(min_sizes * cells / lengths - 1e-9).astype(np.int64)

    # Bipower variation of second differences measures the noise, and is deaf to steps and slopes.
    bends = np.abs(np.diff(rows, 2, axis=1))
    noise = np.pad(bends[:, 2:] * bends[:, :-2], ((0, 0), (3, 2))).cumsum(axis=1)
    noise = np.take_along_axis(
        noise, np.minimum(np.rint(edges).astype(np.int64), lengths[:, None] - 2), axis=1
    )

    width = MAX_COSINES + 2 * MAX_CELLS
    fit = Pursuit(
        np.zeros((2 * MAX_CELLS, MAX_COSINES)),
        np.zeros(2 * MAX_CELLS),
        np.zeros(width),
        np.zeros((_MAX_TERMS, width)),
        np.zeros(_MAX_TERMS, np.int64),
    )
    evidence, terms = np.empty((2, len(rows))), np.full((len(rows), _MAX_TERMS), -1)
    _search_all(
        slow_cosines(rows, lengths), slow_cosines(times, lengths), waits, noise, lengths,
        count_cosines(lengths), cells, margins, slopes, single, line_prices,
        grid.precisions, grid.log_weights, null_weights(prices), prices,
        fit, np.zeros((7, max(2 * MAX_CELLS, len(grid.poles)))), evidence, terms,
    )  # fmt: skip
    is_bend, cell = np.divmod(terms, cells[:, None])
    places = np.rint(np.take_along_axis(edges, cell, axis=1)).astype(np.int64)
    return Proposal(
        evidence[0],
        evidence[1],
        np.where(is_bend == 0, places, -1),
        np.where(is_bend == 1, places, -1),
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
    single: bool,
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
        data, floor = scratch[1, :q], EXACT * dot(cosines[s], cosines[s]) + 1e-300
        best = unchanged = flat = -math.inf
        # First as if the noise were white, then with the memory it has if nothing changed.
        spectrum = likeliest = signed(0)
        for attempt in range(2):
            if attempt and precisions[q - 1, likeliest] < _COLOURED * precisions[0, likeliest]:
                break
            spectrum = likeliest
            for j in range(q):
                roots[j] = math.sqrt(precisions[j, spectrum])
                data[j] = cosines[s, j] * roots[j]
            fill_dictionary(
                fit.dictionary, q, cells, min(lengths[s], MAX_BINS), roots, waits[s], twice
            )
            for j in range(q):
                fit.dictionary[cells, j] = lines[s, j] * roots[j]
            for row in range(2 * cells):
                norms[row] = dot(fit.dictionary[row, :q], fit.dictionary[row, :q])
            fill_episode_norms(fit.dictionary, q, cells, widths, sums)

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
                    flat = flat if count else max(flat, weight)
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
                    if single and count > sloped:
                        break
                    count = extend(
                        fit,
                        q,
                        cells,
                        n_rows,
                        count,
                        margin,
                        prices.change,
                        data,
                        norms,
                        widths,
                        taken,
                    )
        evidence[0, s], evidence[1, s] = best - unchanged, best - flat


@compiled
def _weigh(
    residual: Floats, roots: Floats, floor: float, precisions: Floats, weights: Floats, sums: Floats
) -> tuple[float, int]:
    """Twice the log-likelihood averaged over the spectra, and the likeliest of them."""
    for k in range(len(weights)):
        sums[k] = 0.0
    for j in range(len(residual)):
        plain = residual[j] / roots[j]
        subtract(-plain * plain - floor, precisions[j], sums)
    likeliest, total = signed(0), 0.0
    for k in range(len(weights)):
        sums[k] = weights[k] - len(residual) / 2 * math.log(sums[k])
        if sums[k] > sums[likeliest]:
            likeliest = k
    for k in range(len(weights)):
        if sums[k] > sums[likeliest] - _NEGLIGIBLE:
            total += math.exp(sums[k] - sums[likeliest])
    return 2 * (sums[likeliest] + math.log(total)), likeliest


@compiled
def _price(chosen: Ints, cells: int, noise: Floats, prices: Prices, marks: Floats) -> float:
    for cell in range(cells + 1):
        marks[cell] = cell == cells
    price = 0.0
    for row in chosen:
        price += prices.slope * (row == cells or marks[row % cells] > 0)
        marks[row % cells] = 1.0
    n_regimes, last = 0.0, 0
    for cell in range(1, cells + 1):
        if marks[cell]:
            # Where the noise is louder than elsewhere, a regime gains as much more by chance.
            start, stop, share = (
                max(last - _NEAR, 0),
                min(cell + _NEAR, cells),
                (cell - last) / cells,
            )
            loudness = (
                (noise[stop] - noise[start]) * cells / ((stop - start) * noise[cells] + 1e-300)
            )
            excess = max(loudness - 1, 0.0) * (1 - share)
            price -= (1 + excess) * prices.brevity * math.log(share)
            n_regimes, last = n_regimes + 1, cell
    return (
        price + prices.change * (n_regimes - 2) - prices.brevity * n_regimes * math.log(n_regimes)
    )
