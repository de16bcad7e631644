"""The best set of steps, ramps and bends of each size, from a stretch's slow cosines.

Each set on a greedy path is scored by its likelihood over all spectra, less its price. So changes
do not pass for memory, nor memory for changes.
"""

import math
from typing import NamedTuple

import numpy as np

from ..dependence.cosines import MAX_BINS, MAX_COSINES, count_cosines, slow_cosines
from ..dependence.spectra import spectra
from ..numerics.arrays import Floats, Ints, signed
from ..numerics.compiled import compiled, outlined
from ..numerics.sums import dot
from .calibration import Prices, Weights, weights
from .dictionary import BEND, N_SHAPES, fill_dictionary, fill_episode_norms
from .loudness import cell_loudness
from .path import COSINES_PER_TERM, Path, extend, median_row, settle, shorten
from .pursuit import Pursuit, add_row, start
from .weighing import Noise, likelihood, weigh

MAX_CELLS = MAX_COSINES
# An episode adds two terms at once.
_MAX_TERMS = MAX_COSINES // COSINES_PER_TERM + 2
# The paths. Steps would crowd out a run of bends, none of which gains much alone.
_STEPS, _LINE_AND_ANY, _LINE_AND_BENDS = range(3)
_PATHS = {
    None: [_STEPS, _LINE_AND_ANY, _LINE_AND_BENDS],
    False: [_STEPS],
    True: [_LINE_AND_ANY, _LINE_AND_BENDS],
}


class Sets(NamedTuple):
    """The first axes are the stretch, whether the set has a line, and its number of changes."""

    scores: Floats  # twice the log-likelihood, less the price
    terms: Ints  # (..., term): rows of the dictionary, or -1
    evidence: Floats  # (..., term): for each, given the others
    trend: Floats  # (stretch,): the score of a plain trend, given the benefit of the doubt
    notable: Floats  # (stretch,): as in `Noise`
    unchanged: Ints  # (stretch,): the likeliest spectrum if nothing changed


def search(
    rows: Floats,
    times: Floats,
    lengths: Ints,
    min_sizes: Ints,
    least_notable: Floats,
    trend: bool | None,
    prices: Prices,
) -> Sets:
    """In each rows[s, :lengths[s]]. `trend` is None to try it both ways."""
    cells = np.minimum(lengths, MAX_CELLS)
    edges = np.minimum(np.arange(MAX_CELLS + 1), cells[:, None]) * lengths[:, None] / cells[:, None]
    middles = np.minimum((edges[:, 1:] + edges[:, :-1]) // 2, lengths[:, None] - 1).astype(np.int64)
    waits = np.diff(np.take_along_axis(times, middles, axis=1), axis=1, prepend=0.0)
    margins = np.ceil(min_sizes * cells / lengths - 1e-9).astype(np.int64)
    cosines, shape = slow_cosines(rows, lengths), (len(rows), 2, _MAX_TERMS, _MAX_TERMS)
    lines = slow_cosines(times, lengths)
    squares = _squares(cosines, lines)
    sets = Sets(
        np.full(shape[:3], -np.inf),
        np.full(shape, -1, np.int16),
        np.zeros(shape, np.float32),
        np.full(len(rows), -np.inf),
        _notable(squares, least_notable, prices),
        np.zeros(len(rows), np.int64),
    )
    n_rows = N_SHAPES * MAX_CELLS
    _search_all(
        cosines, lines, waits, cell_loudness(rows, lengths, edges, cells),
        squares, lengths, count_cosines(lengths), cells, margins, np.array(_PATHS[trend]),
        prices, spectra().precisions, weights(prices),
        np.zeros((n_rows, MAX_COSINES)), np.zeros((_MAX_TERMS, MAX_COSINES + n_rows)),
        np.zeros((9, MAX_COSINES + n_rows)), np.zeros(_MAX_TERMS, np.int64), sets,
    )  # fmt: skip
    return sets


def _squares(cosines: Floats, lines: Floats) -> Floats:
    slopes = (cosines * lines).sum(axis=1) / (lines**2).sum(axis=1)
    return np.square(np.stack([cosines, cosines - slopes[:, None] * lines], axis=1)).sum(axis=2)


def _notable(squares: Floats, least: Floats, prices: Prices) -> Floats:
    """Neither a steep trend nor a large change elsewhere may raise it without bound."""
    whole, about_line = squares.T
    own = np.minimum(prices.notable * whole, about_line)
    return np.maximum(own, np.minimum(least, about_line / prices.notable))


@compiled
def _search_all(
    cosines: Floats,
    lines: Floats,
    waits: Floats,
    loudness: Floats,
    squares: Floats,
    lengths: Ints,
    counts: Ints,
    n_cells: Ints,
    margins: Ints,
    paths: Ints,
    prices: Prices,
    precisions: Floats,
    priors: Weights,
    dictionary: Floats,
    duals: Floats,
    scratch: Floats,
    chosen: Ints,
    sets: Sets,
) -> None:
    roots, norms, episode_norms, spare = scratch[0], scratch[1], scratch[2], scratch[3]
    for s in range(len(lengths)):
        n, q, cells = lengths[s], counts[s], n_cells[s]
        data, vectors = scratch[4, :q], (scratch[5], scratch[6], duals)
        fit = Pursuit(q, cells, dictionary, waits[s], data, norms, *vectors, chosen)
        noise = Noise(n, squares[s], sets.notable[s], loudness[s], roots, precisions, spare)
        # As if the noise were white; with its memory if nothing changed; and if something did.
        spectrum = changed = signed(0)
        best = plain = -math.inf
        for attempt in range(3):
            tried, spectrum = spectrum, changed if attempt == 2 else sets.unchanged[s]
            if attempt and spectrum in (0, tried):
                continue
            for j in range(q):
                roots[j] = math.sqrt(precisions[j, spectrum])
                data[j] = cosines[s, j] * roots[j]
            fill_dictionary(dictionary, q, cells, min(n, MAX_BINS), roots, waits[s], spare)
            for j in range(q):
                dictionary[BEND * cells, j] = lines[s, j] * roots[j]
            for row in range(N_SHAPES * cells):
                norms[row] = dot(dictionary[row, :q], dictionary[row, :q])
            fill_episode_norms(dictionary, q, cells, episode_norms, spare)

            for kind in paths:
                sloped, has_steps = signed(kind != _STEPS), kind != _LINE_AND_BENDS
                merits = scratch[7, : (BEND + sloped) * cells]
                path = Path(fit, sloped, has_steps, margins[s], prices, episode_norms, merits)
                scores = sets.scores[s, sloped]
                start(fit)
                if sloped:
                    add_row(fit, sloped - 1, BEND * cells)
                if has_steps:
                    score, likeliest = likelihood(fit, noise, priors.unchanged[q])
                    scores[0] = max(scores[0], score - sloped * prices.line)
                    if sloped:
                        score, likeliest = likelihood(fit, noise, priors.trending[q])
                        score -= prices.line
                        sets.trend[s] = max(sets.trend[s], score)
                    if score > plain:
                        plain, sets.unchanged[s] = score, likeliest
                kept = scores, sets.terms[s, sloped], sets.evidence[s, sloped]
                score, likeliest = _walk(path, noise, priors.changed[q], scratch[8], *kept)
                if score > best:
                    best, changed = score, likeliest


@outlined
def _walk(
    path: Path,
    noise: Noise,
    priors: Floats,
    own: Floats,
    scores: Floats,
    terms: Ints,
    evidence: Floats,
) -> tuple[float, int]:
    """Out through ever larger sets and back, keeping the best of each size.

    Changes hide one another until most are fitted, so a low score does not end the way out.
    Returns the best score on the way, and that set's likeliest spectrum.
    """
    count, growing, best, favoured = path.sloped, True, -math.inf, signed(0)
    while True:
        longer = extend(path, count) if growing else count
        growing = longer > count
        if not growing and count <= path.sloped + 1:
            return best, favoured
        count = longer if growing else shorten(path, count)
        settle(path, count)
        score, likeliest, size = weigh(path, noise, priors, count, own)
        if score > best:
            best, favoured = score, likeliest
        if score > scores[size]:
            scores[size] = score
            # A step and a bend in one cell must stay together.
            is_dated = score > scores[0] and size == count - path.sloped
            for i in range(terms.shape[1]):
                terms[size, i] = path.fit.chosen[i] if i < count else -1
                if is_dated and path.sloped <= i < count:
                    terms[size, i] = median_row(path, count, i)
                evidence[size, i] = own[i]
