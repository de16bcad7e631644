"""How strongly a stretch of scores supports given changes in level, dependence allowed for.

The evidence is a log-likelihood ratio (doubled) between two autoregressions, one about a constant
and one about a level for each regime. Each is fitted afresh, so changes do not pass for
persistence in the second, nor persistence for changes in the first.

`edges` are 0, the splits in order, and the length.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import allocating, compiled, inlined
from ..numerics.sums import dot, subtract_mean, third_and_fourth_moments

MAX_ORDER = 5
# What a lag beyond the first must add to the doubled log-likelihood.
LAG_PRICE = 3.0
# The most evidence that is withheld from the jump at one change.
JUMP_ALLOWANCE = 12.0
# The weights of skewness and excess kurtosis, near the 1/3 and 1/12 of a saddlepoint expansion.
# That is a local expansion, so the moments and the shift (in standard deviations) are capped.
SKEW_WEIGHT, KURTOSIS_WEIGHT = 0.4, 0.1
MAX_MOMENT, MAX_SHIFT = 2.0, 3.0
# A fit that leaves this share of the variance is exact.
EXACT = 1e-12


class Fit(NamedTuple):
    """Scores as a level for each regime plus autoregressive noise."""

    levels: Floats
    variances: Floats  # of each regime's residuals
    residuals: Floats
    variance: float
    reflections: Floats  # the residuals' partial autocorrelations


@allocating
def fit_regimes(scores: Floats, edges: Ints, lag_price: float) -> Fit:
    levels, variances = np.empty(len(edges) - 1), np.empty(len(edges) - 1)
    residuals, squares = np.empty(len(scores)), 0.0
    for j in range(len(levels)):
        regime, out = scores[edges[j] : edges[j + 1]], residuals[edges[j] : edges[j + 1]]
        levels[j] = subtract_mean(regime, out)
        variances[j] = dot(out, out) / len(regime)
        squares += variances[j] * len(regime)
    return Fit(levels, variances, residuals, squares / len(scores), _burg(residuals, lag_price))


@allocating
def fit_constant(scores: Floats) -> Fit:
    """The fit with no change, to every order that one with changes might take."""
    return fit_regimes(scores, np.array([0, len(scores)]), 0.0)


@allocating
def evidence(constant: Fit, changing: Fit, edges: Ints) -> float:
    n, floor = len(constant.residuals), EXACT * constant.variance
    if changing.variance <= floor:
        return -n * math.log(EXACT)
    reflections = constant.reflections[: len(changing.reflections)]
    without = max(_innovation_variance(constant.variance, reflections), floor)
    within = max(_innovation_variance(changing.variance, changing.reflections), floor)
    # In persistent noise any large innovation looks like the start of a regime. The jumps
    # therefore count only for what they add beyond an allowance.
    jumps = _jumps(constant.residuals, reflections, edges)
    jumps -= _jumps(changing.residuals, changing.reflections, edges)
    scale = n / _inflation(constant, changing, edges)
    whole = scale * math.log(without / within)
    sustained = scale * math.log(max(without - jumps / n, within) / within)
    return min(whole, max(sustained, whole - JUMP_ALLOWANCE * (len(edges) - 2)))


@compiled
def long_run_ratio(reflections: Floats) -> float:
    """An autoregression's long-run variance over its variance."""
    ratio = 1.0
    for reflection in reflections:
        ratio *= (1 + reflection) / max(1 - reflection, EXACT)
    return ratio


@compiled
def _inflation(constant: Fit, changing: Fit, edges: Ints) -> float:
    """How much more easily such shifts arise by chance than in Gaussian noise of one variance.

    They do in the noisier regimes, in the direction the noise is skewed, and in heavy tails.
    """
    deviation = math.sqrt(changing.variance)
    weight = noise = upward = squared = 0.0
    for j in range(len(changing.levels)):
        shift = (changing.levels[j] - constant.levels[0]) / deviation
        share, capped = (edges[j + 1] - edges[j]) * shift**2, _capped(shift, MAX_SHIFT)
        weight += share
        noise += share * changing.variances[j] / changing.variance
        upward += share * capped
        squared += share * capped**2
    if weight == 0:
        return 1.0
    third, fourth = third_and_fourth_moments(changing.residuals)
    skew = SKEW_WEIGHT * _capped(third / deviation**3, MAX_MOMENT) * upward
    tails = KURTOSIS_WEIGHT * _capped(fourth / deviation**4 - 3, MAX_MOMENT) * squared
    return max(1.0, noise / weight, 1 + max(skew, tails) / weight)


@inlined
def _capped(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@allocating
def _burg(residuals: Floats, lag_price: float) -> Floats:
    """Burg's partial autocorrelations, up to the first later lag that is not worth its price."""
    n = len(residuals)
    reflections = np.zeros(max(1, min(MAX_ORDER, n // 16)))
    forward, backward = residuals.copy(), residuals.copy()
    for lag in range(len(reflections)):
        forward, backward = forward[1:], backward[:-1]
        energy = dot(forward, forward) + dot(backward, backward)
        reflection = 2 * dot(forward, backward) / energy if energy > 0 else 0.0
        if lag > 0 and n * reflection**2 < lag_price:
            return reflections[:lag]
        reflections[lag] = reflection
        for i in range(len(forward)):
            ahead, behind = forward[i], backward[i]
            forward[i], backward[i] = ahead - reflection * behind, behind - reflection * ahead
    return reflections


@compiled
def _innovation_variance(variance: float, reflections: Floats) -> float:
    for reflection in reflections:
        variance *= 1 - reflection**2
    return variance


@allocating
def _jumps(residuals: Floats, reflections: Floats, edges: Ints) -> float:
    """The sum of the squared innovations whose lags reach back across a split."""
    order = len(reflections)
    coefficients = reflections.copy()
    for lag in range(1, order):
        shorter = coefficients.copy()
        for i in range(lag):
            coefficients[i] -= reflections[lag] * shorter[lag - 1 - i]
    squares = 0.0
    for j in range(1, len(edges) - 1):
        for t in range(edges[j], min(edges[j] + order, edges[j + 1])):
            innovation = residuals[t]
            for i in range(min(order, t)):
                innovation -= coefficients[i] * residuals[t - 1 - i]
            squares += innovation**2
    return squares
