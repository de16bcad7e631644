"""The search of one stretch of scores for the set of changes that it supports best.

Least squares proposes changes, singly or as the two ends of an episode, and each set along that
path is judged by its evidence less a penalty.
"""

import math

import numpy as np

from .arrays import Floats, Ints
from .compiled import compiled, inlined
from .evidence import LAG_PRICE, Fit, evidence, fit_constant, fit_regimes
from .ustatistic import total

# The penalty for each change after the first.
CHANGE_PRICE = 4.0
# An episode goes before a single split if it removes this many times the squared error.
EPISODE_ADVANTAGE = 1.5
# Changes hide one another until most are fitted, so the path runs this far past its best set.
LOOK_AHEAD = 20
# The most changes taken in one search. The regimes that they leave are searched in turn.
LONGEST_PATH = 40


@compiled
def search(scores: Floats, min_size: int) -> tuple[float, Ints]:
    """The greatest support for any set of changes, and the splits of that set."""
    n, constant = len(scores), fit_constant(scores)
    if constant.variance == 0 or n < 2 * min_size:
        return -math.inf, np.zeros(0, np.int64)
    sums = running_sums(scores)
    best_edges = np.array([0, best_split(sums, 0, n, min_size), n])
    best = support(constant, fit_regimes(scores, best_edges, LAG_PRICE), best_edges)

    edges, proposals = [0, n], [_propose(sums, 0, n, min_size)]
    while len(edges) < min(len(best_edges) + LOOK_AHEAD, LONGEST_PATH + 2):
        j = 0
        for other in range(len(proposals)):
            if proposals[other][0] > proposals[j][0]:
                j = other
        gain, first, second = proposals[j]
        if gain <= 0:
            break
        for split in range(first, second + 1, max(second - first, 1)):
            proposals.insert(j, _propose(sums, edges[j], split, min_size))
            edges.insert(j + 1, split)
            j += 1
        proposals[j] = _propose(sums, second, edges[j + 1], min_size)
        trial = np.array(edges)
        supported = support(constant, fit_regimes(scores, trial, LAG_PRICE), trial)
        if supported > best:
            best, best_edges = supported, trial
    return best, best_edges[1:-1]


@compiled
def support(constant: Fit, changing: Fit, edges: Ints) -> float:
    """Evidence less a penalty, larger for short regimes since there are more ways to place them.

    With it the law of the greatest support hardly depends on the length or on `min_size`.
    """
    penalty = CHANGE_PRICE * (len(edges) - 3)
    for j in range(len(edges) - 1):
        penalty += 2 * math.log(edges[-1] / (edges[j + 1] - edges[j]))
    return evidence(constant, changing, edges) - penalty


@compiled
def running_sums(scores: Floats) -> Floats:
    """Entry k sums the first k scores, about their mean."""
    sums, mean, running = np.zeros(len(scores) + 1), total(scores) / len(scores), 0.0
    for i in range(len(scores)):
        running += scores[i] - mean
        sums[i + 1] = running
    return sums


@inlined
def split_gain(sums: Floats, start: int, split: int, stop: int) -> float:
    """The squared error that a split removes: the squared CUSUM over its own variance."""
    before, size = float(split - start), float(stop - start)
    excess = (sums[np.uint64(split)] - sums[start]) * size - (sums[stop] - sums[start]) * before
    return excess * excess / (size * before * (size - before))


@compiled
def best_split(sums: Floats, start: int, stop: int, min_size: int) -> int:
    best, greatest = start + min_size, 0.0
    for split in range(start + min_size, stop - min_size + 1):
        gain = split_gain(sums, start, split, stop)
        if gain > greatest:
            best, greatest = split, gain
    return best


@compiled
def _propose(sums: Floats, start: int, stop: int, min_size: int) -> tuple[float, int, int]:
    """A regime's next gain, and its two splits, which are equal unless they bound an episode."""
    if stop - start < 2 * min_size:
        return 0.0, start, start
    split = best_split(sums, start, stop, min_size)
    single = split_gain(sums, start, split, stop)
    if stop - start >= 3 * min_size:
        first = best_split(sums, start, _episode_end(sums, start, stop, min_size), min_size)
        second = best_split(sums, first, stop, min_size)
        both = split_gain(sums, start, first, stop) + split_gain(sums, first, second, stop)
        if both > EPISODE_ADVANTAGE * single:
            return both / EPISODE_ADVANTAGE, first, second
    return single, split, split


@compiled
def _episode_end(sums: Floats, start: int, stop: int, min_size: int) -> int:
    """The end of the window that differs most from the rest, on a grid that coarsens with width."""
    size = stop - start
    mean = (sums[stop] - sums[start]) / size
    best, greatest, width = start + 2 * min_size, 0.0, min_size
    while width <= size - 2 * min_size:
        step, weight = max(width // 4, 1), 1 / (width * float(size - width))
        for end in range(start + min_size + width, stop - min_size + 1, step):
            excess = sums[np.uint64(end)] - sums[np.uint64(end - width)] - width * mean
            if excess * excess * weight > greatest:
                best, greatest = end, excess * excess * weight
        width += step
    return best
