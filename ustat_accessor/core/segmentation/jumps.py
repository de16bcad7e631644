"""Jumps that stand clear of everything else a series does, however brief or many their regimes.

The slow cosines cannot resolve those. The series is averaged in blocks of 1, 2, 4, ... rows. A
*move* is a run of block means that all rise, or all fall, faster than those around them. Sort the
sizes of the N moves, d_1 ≥ d_2 ≥ ... If they have an exponential tail, so do the gaps between
them (Rényi 1953), and the chance of the gap below the j-th is about

    p_j = exp(-j log(N/j) (d_j / d_(j+1) - 1)).

The moves above an unlikely gap are jumps. Noise that itself jumps leaves no gap.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.algorithms.rows import row_means
from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import compiled
from ..preprocess.medians import order_statistic, running_median
from .dating import SHAPE_PENALTY, redate
from .pieces import BOTH, STEP, Knots, Noise, knots_at
from .series import END_SIZE, Stretch

_FEWEST_BLOCKS = 24
# A move of up to this many blocks stands out from the running median of the rises.
LONGEST_MOVE = 4
# Up to this many mean rises, a move is not in the tail.
_USUAL = 3.0
# The rows span about 1, so a move below this is rounding error.
_ROUNDING = 1e-9
# The share of the error rate that goes to jumps.
_SHARE = 0.1
# Hill's estimator takes the largest 2.5% of the moves, and four more. So few are joined by a prior
# that counts as six, with the exponent that normal moves have there.
_TAIL, _FEWEST_IN_TAIL, _PRIOR_COUNT, _NORMAL_EXPONENT = 40, 4, 6, 6.5


class Jumps(NamedTuple):
    series: Ints
    place: Ints  # near the first of the new regime
    width: Ints  # of the blocks that showed it
    pvalue: Floats


def find_jumps(rows: Floats, level: Floats, lengths: Ints, alpha: float) -> Jumps:
    """In order of series and place. `level` is the rows' running median."""
    n_widths = np.maximum(np.frexp(lengths // _FEWEST_BLOCKS)[1], 1)
    found, means = Jumps._make([*np.zeros((3, 0), np.int64), np.zeros(0)]), rows
    for octave in range(n_widths.max(initial=0)):
        width, counts = 1 << octave, np.where(octave < n_widths, (lengths >> octave) - 1, 0)
        sizes = np.zeros((len(rows), means.shape[1] - 1))
        rises = means[:, 1:] - means[:, :-1]
        rises -= _median(rises, counts)
        nearby = running_median(rises, counts, np.full(len(rises), LONGEST_MOVE))
        _moves(rises, nearby, counts, sizes)
        usual = np.maximum(row_means(sizes, counts), _median(np.abs(rises), counts))
        least, pvalues = _least_jump(
            sizes, _USUAL * usual + _ROUNDING, counts, alpha * _SHARE / n_widths
        )
        means = (means[:, :-1:2] + means[:, 1::2]) / 2
        if np.isinf(least).all():
            continue
        series, block = np.divmod(np.flatnonzero(sizes >= least[:, None]), sizes.shape[1])
        place, pvalue = (block + 1) * width, (pvalues * n_widths / _SHARE)[series]
        # A move that the running median does not follow is a spike.
        sides = place[:, None] + np.array([-2, 1]) * width
        before, after = level[series[:, None], sides.clip(0, lengths[series, None] - 1)].T
        lasts = np.abs(after - before) > sizes[series, block] / 2
        new = (series, place, np.full(len(series), width), pvalue)
        found = _with_unseen(found, Jumps(*(field[lasts] for field in new)), rows.shape[1])
    return found


def dated_jumps(whole: Stretch, jumps: Jumps) -> Knots:
    """Of one series. Only the rows near each date it, since the series may wander further off."""
    n, kept = len(whole.y), list[int]()
    for i, place in enumerate(jumps.place.tolist()):
        first = jumps.place[kept[-1]] + whole.min_size if kept else END_SIZE
        kept += [i] * bool(first <= place <= n - END_SIZE)
    knots = knots_at(jumps.place[kept], n)
    knots["kind"][1:-1], knots["pvalue"][1:-1] = BOTH, jumps.pvalue[kept]
    is_step = np.ones(len(knots), bool)
    for k, width in enumerate(jumps.width[kept].tolist(), 1):
        place, reach = knots["begin"][k], LONGEST_MOVE * (width + 1)
        start = max(knots["end"][k - 1], place - 3 * reach)
        near = whole.part(start, min(knots["begin"][k + 1], place + 3 * reach))
        own, noise = knots_at([place - start], len(near.y)), Noise(0.0, np.diff(near.y).var())
        for turn in range(3):
            rules = near.rules(SHAPE_PENALTY * noise.variance if turn else -1.0)
            redate(near.y, near.t, own, 1, reach, rules._replace(max_ramp=2 * reach), noise)
            noise = near.fit(own, noise.phi)[1]
        knots["begin"][k], knots["end"][k] = start + own["begin"][1], start + own["end"][1]
        is_step[k] = own["kind"][1] & STEP and own["gain"][1] > SHAPE_PENALTY * noise.variance
    return knots[is_step]


def chance_of_moves(row: Floats, begin: Ints, end: Ints) -> Floats:
    """Of any move in a walk as large as those across begin:end, if its moves follow a power law.

    The exponent is Hill's (1975). The moves in and beside the steps are censored at the largest of
    the others, so that a crash and its rebound do not hide each other.
    """
    drift = np.median(moves := np.diff(row))
    sizes, is_near = np.abs(moves - drift), np.zeros(len(moves), bool)
    for first, last in zip(begin, end, strict=True):
        is_near[max(first - 1 - LONGEST_MOVE, 0) : last + LONGEST_MOVE] = True
    count = min(len(sizes) // _TAIL + _FEWEST_IN_TAIL, len(sizes) - 1)
    largest = np.sort(sizes)[::-1][: count + 1]
    threshold, cap = largest[-1], max(sizes[~is_near].max(initial=0), largest[-1])
    if threshold < _ROUNDING:
        return np.zeros(len(begin))
    excess = np.log(np.minimum(largest, cap) / threshold).sum()
    exponent = ((largest[:-1] <= cap).sum() + _PRIOR_COUNT) / (
        excess + _PRIOR_COUNT / _NORMAL_EXPONENT
    )
    span = end - begin + 1
    own = np.abs(row[end] - row[begin - 1] - span * drift) / np.sqrt(span)
    return np.fmin(count * (own / threshold) ** -exponent, 1.0)


def _median(rows: Floats, counts: Ints) -> Floats:
    return order_statistic(rows, counts, counts // 2)


@compiled
def _moves(rises: Floats, nearby: Floats, counts: Ints, sizes: Floats) -> None:
    """Put the size of each run of one sign at its steepest place. `nearby` is overwritten.

    A rise counts by how much it exceeds both 0 and those around it, or falls below both.
    """
    for s in range(len(counts)):
        row, steepest, size = nearby[s], 0, 0.0
        for i in range(counts[s]):
            row[i] = rises[s, i] - min(max(rises[s, i], min(row[i], 0.0)), max(row[i], 0.0))
        for i in range(counts[s]):
            if row[i] * row[steepest] <= 0:
                sizes[s, steepest], steepest, size = size, i, 0.0
            elif abs(row[i]) > abs(row[steepest]):
                steepest = i
            size += abs(row[i])
        sizes[s, steepest] = size


def _least_jump(
    sizes: Floats, floors: Floats, counts: Ints, alphas: Floats
) -> tuple[Floats, Floats]:
    """The least size above each row's lowest significant gap, or infinity; and that gap's p."""
    least, pvalues = np.full(len(sizes), np.inf), np.zeros(len(sizes))
    rows = np.flatnonzero(sizes.max(axis=1) > floors[:, 0])
    left = sizes[rows]
    # What lies below the clearest gap is then judged as if nothing lay above it.
    while len(rows):
        n_ranks = min(max((left > floors[rows]).sum(axis=1).max(), 1), left.shape[1] - 1)
        left.partition(-n_ranks - 1, axis=1)
        ordered, rank = np.sort(left[:, -n_ranks - 1 :])[:, ::-1], np.arange(1, n_ranks + 1)
        gaps = ordered[:, :-1] / np.maximum(ordered[:, 1:], floors[rows]) - 1
        # Rounded data have gaps everywhere, but none that doubles the size.
        is_clear = ordered[:, :-1] > 2 * ordered[:, 1:]
        rates = is_clear * rank * np.log(np.maximum(counts[rows, None] / (rank + 1), 1))
        chances = rank * (rank + 1) * np.exp(-rates * gaps)
        clearest = np.arange(len(rows)), chances.argmin(axis=1)
        significant = chances[clearest] <= alphas[rows]
        rows = rows[significant]
        least[rows] = ordered[clearest][significant]
        pvalues[rows] = np.maximum(pvalues[rows], chances[clearest][significant])
        left = np.where(sizes[rows] < least[rows, None], sizes[rows], 0.0)
    return least, pvalues


def _with_unseen(found: Jumps, new: Jumps, n: int) -> Jumps:
    """Add the new jumps that narrower blocks have not shown already."""
    seen, keys = (jumps.series * 2 * n + jumps.place for jumps in (found, new))
    reach = LONGEST_MOVE * new.width
    unseen = np.searchsorted(seen, keys - reach) == np.searchsorted(seen, keys + reach, "right")
    order = np.argsort(np.r_[seen, keys[unseen]])
    return Jumps(*(np.r_[old, added[unseen]][order] for old, added in zip(found, new, strict=True)))
