"""The search of one stretch of scores for the set of changes that it supports best.

Least squares proposes changes, singly or as the two ends of an episode, and each set along that
path is judged by its evidence less a penalty.
"""

import math

import numpy as np

from ..numerics.arrays import Floats, Ints, unsigned
from ..numerics.compiled import allocating, compiled, inlined
from ..numerics.sums import total
from .evidence import EXACT, LAG_PRICE, Fit, evidence, fit_constant, fit_regimes

# The penalties for each change after the first, and for the log of each regime's share. The
# second would be 2 if the noise were Gaussian; more keeps brief bursts in long series out.
CHANGE_PRICE = 2.5
BREVITY_PRICE = 3.0
# An episode goes before a single split if it removes this many times the squared error.
EPISODE_ADVANTAGE = 1.5
# Changes hide one another until most are fitted, so the path goes on well past its best set:
# after its first few, until a gain is under so many residual variances.
FIRST_FEW, LEAST_GAIN, LONGEST_PATH = 4, 6.0, 256
# A set is judged if it has this many times the changes of the last one that was.
GROWTH = 1.25


@allocating
def search(scores: Floats, min_size: int) -> tuple[float, Ints]:
    """The greatest support for any set of changes, and the splits of that set."""
    n, constant = len(scores), fit_constant(scores)
    if constant.variance == 0:
        return -math.inf, np.zeros(0, np.int64)
    sums = running_sums(scores)
    best_edges = np.array([0, best_split(sums, 0, n, min_size), n])
    best = support(constant, fit_regimes(scores, best_edges, LAG_PRICE), best_edges)
    for edges in _path(sums, n * constant.variance, min_size):
        supported = support(constant, fit_regimes(scores, edges, LAG_PRICE), edges)
        if supported > best:
            best, best_edges = supported, edges
    return best, best_edges[1:-1]


@allocating
def support(constant: Fit, changing: Fit, edges: Ints) -> float:
    """Evidence less a penalty, larger for short regimes since there are more ways to place them.

    With it the law of the greatest support hardly depends on the length or on `min_size`.
    """
    penalty = CHANGE_PRICE * (len(edges) - 3)
    for j in range(len(edges) - 1):
        penalty += BREVITY_PRICE * math.log(edges[-1] / (edges[j + 1] - edges[j]))
    return evidence(constant, changing, edges) - penalty


@allocating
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
    excess = (sums[unsigned(split)] - sums[start]) * size - (sums[stop] - sums[start]) * before
    return excess * excess / (size * before * (size - before))


@compiled
def best_split(sums: Floats, start: int, stop: int, min_size: int) -> int:
    best, greatest = start + min_size, 0.0
    for split in range(start + min_size, stop - min_size + 1):
        gain = split_gain(sums, start, split, stop)
        if gain > greatest:
            best, greatest = split, gain
    return best


@allocating
def _path(sums: Floats, squares: float, min_size: int) -> list[Ints]:
    """Ever larger sets of edges, each step taking the best proposal of any regime."""
    n = len(sums) - 1
    edges, proposals = [0, n], [_propose(sums, 0, n, min_size)]
    path, count, kept = [], 0, 1
    while count < LONGEST_PATH:
        j = 0
        for other in range(len(proposals)):
            if proposals[other][0] > proposals[j][0]:
                j = other
        gain, first, second = proposals[j]
        if gain <= max(EXACT, LEAST_GAIN * squares / n if count >= FIRST_FEW else 0.0):
            break
        for split in (first, second):
            if split > edges[j]:
                squares -= split_gain(sums, edges[j], split, edges[j + 1])
                proposals.insert(j, _propose(sums, edges[j], split, min_size))
                edges.insert(j + 1, split)
                j, count = j + 1, count + 1
        proposals[j] = _propose(sums, second, edges[j + 1], min_size)
        if count >= GROWTH * kept:
            path.append(np.array(edges))
            kept = count
    if count > kept:
        path.append(np.array(edges))
    return path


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
            excess = sums[unsigned(end)] - sums[unsigned(end - width)] - width * mean
            if excess * excess * weight > greatest:
                best, greatest = end, excess * excess * weight
        width += step
    return best
