"""Which of the sets that a search kept is reported, and its changes with their p-values."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from .calibration import log_pvalues
from .dictionary import BEND, HALF_WIDTHS
from .kinds import SLOPE, STEP
from .search import MAX_CELLS, Sets


class Members(NamedTuple):
    """In order of stretch and cell."""

    stretch: Ints
    cell: Ints
    half_width: Ints  # of its ramp, in cells
    kind: Ints
    sloped: Bools
    log_pvalue: Floats


def rivals(sets: Sets) -> Floats:
    """For the sets of one change or more: the best score of any with fewer.

    A faint trend looks much like a step, so against steps alone it has the benefit of the doubt.
    """
    smaller = np.maximum.accumulate(sets.scores.max(axis=1), axis=1)[:, :-1]
    return np.stack([np.maximum(smaller, sets.trend[:, None]), smaller], axis=1)


def leads(sets: Sets) -> Floats:
    """(stretch, whether with a line): how far the best set is ahead of no change."""
    return sets.scores[..., 1:].max(axis=2) - rivals(sets)[..., 0]


def significant_members(sets: Sets, cells: Ints, n_tests: Floats, log_alpha: float) -> Members:
    """Of each stretch's best set that significantly beats every smaller one."""
    scores, to_beat = sets.scores[..., 1:], rivals(sets)
    beats = log_pvalues(scores - to_beat, n_tests[:, None, None]) <= log_alpha
    best = np.where(beats, scores, -np.inf).reshape(len(cells), -1).argmax(axis=1)
    sloped, n_others = np.divmod(best, scores.shape[2])
    chosen = np.arange(len(cells)), sloped, n_others + 1
    terms = np.where(beats[chosen[0], sloped, n_others, None], sets.terms[chosen], -1)
    shapes, places = np.divmod(terms, cells[:, None])

    # A step and a bend in one cell are one change.
    is_change = np.nonzero((terms >= 0) & (places > 0))
    keys, change = np.unique(is_change[0] * MAX_CELLS + places[is_change], return_inverse=True)
    stretch, cell = np.divmod(keys, MAX_CELLS)
    kind, half_width = np.zeros((2, len(keys)), np.int64)
    own = np.full(len(keys), -np.inf)
    np.bitwise_or.at(kind, change, np.where(shapes[is_change] == BEND, SLOPE, STEP))
    np.maximum.at(half_width, change, np.take(HALF_WIDTHS, shapes[is_change]))
    np.maximum.at(own, change, sets.evidence[chosen][is_change])

    # The i-th strongest is no surer than it is that there are at least i.
    rank = np.empty(len(keys), np.int64)
    rank[np.lexsort((-own, stretch))] = np.arange(len(keys)) - np.searchsorted(stretch, stretch)
    lead = sets.scores[chosen][stretch] - to_beat[stretch, sloped[stretch], rank]
    log_p = log_pvalues(np.fmin(lead, np.where(n_others[stretch], own, np.inf)), n_tests[stretch])
    return Members(stretch, cell, half_width, kind, sloped[stretch] > 0, log_p)
