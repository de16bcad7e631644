"""The history's influence function, in a few numbers, so that any kernel can score a new value.

It is learnt from the history's influence values alone and asks nothing else of the kernel. False
alarms do not depend on how good the copy is, since history and new rows pass through the same one.
"""

import math
from collections.abc import Mapping

import numpy as np

from ..numerics.arrays import Array, Floats, Ints
from .knots import look_up, order_statistics, places_at

# Evenly spaced normal quantiles, and both ends: close in the tails, where a quantile's step may be.
KNOT_SHARES = np.r_[0, [math.erfc(-z / math.sqrt(2)) / 2 for z in np.arange(-11, 12) / 4], 1]
# Only enough to settle terms that coincide, as those of a variable with two values do.
_RIDGE = 1e-9


def tamed(values: Floats, lengths: Ints) -> Floats:
    """Pull in each wild value of (series, variable, place), which would bend the whole function.

    The fences lie as far outside the central 95% as that is wide: 6σ out, for normal data.
    """
    places = places_at(np.array([0.025, 0.975]), np.maximum(lengths - 2, 1)) + 1
    places = np.minimum(places, values.shape[2] - 1)[:, None]
    low, high = np.split(np.take_along_axis(np.sort(values, axis=2), places, axis=2), 2, axis=2)
    width = np.where(high > low, high - low, np.inf)
    return np.clip(values, low - width, high + width)


def learn_influence(values: Floats, influence: Floats, lengths: Ints) -> dict[str, Floats]:
    """From values (series, variable, place) and their influence, both padded with NaN."""
    if values.shape[1] == 1:
        order = np.argsort(values[:, 0], axis=1)
        chosen = np.take_along_axis(order, places_at(KNOT_SHARES, lengths), axis=1)
        return {
            "knots": np.take_along_axis(values, chosen[:, None], axis=2),
            "knot_influence": np.take_along_axis(influence, chosen, axis=1),
        }
    tables = [order_statistics(rows, lengths, KNOT_SHARES) for rows in values.swapaxes(0, 1)]
    knots, ranks = (np.stack(parts, axis=1) for parts in zip(*tables, strict=True))
    terms = np.stack(_terms(values, knots, ranks), axis=1)
    return {"knots": knots, "knot_ranks": ranks, "coefficients": _regress(terms, influence)}


def influence_of(values: Floats, learnt: Mapping[str, Array]) -> Floats:
    """The influence of values (series, variable, row), up to a constant. NaN stays NaN."""
    if values.shape[1] == 1:
        return look_up(values[:, 0], learnt["knots"][:, 0], learnt["knot_influence"])
    terms = _terms(values, learnt["knots"], learnt["knot_ranks"])
    weighted = zip(terms, learnt["coefficients"].T, strict=True)
    return np.asarray(sum(term * weight[:, None] for term, weight in weighted))


def _terms(values: Floats, knots: Floats, ranks: Floats) -> list[Floats]:
    """x, x², u and u² for each variable x with rank u; then Σ xx', Σ uu' and Σ |uu'| over pairs.

    They span the influence of a covariance or correlation, and nearly that of a rank correlation.
    """
    terms, sums, products = [], np.zeros((3, 1, 1)), np.zeros((3, 1, 1))
    for v in range(values.shape[1]):
        own = knots[:, v]
        x = (values[:, v] - own[:, [own.shape[1] // 2]]) / (own[:, -1:] - own[:, :1])
        x[own[:, -1] == own[:, 0]] = 0.0
        u = np.clip(look_up(values[:, v], own, ranks[:, v]), 0, 1) - 0.5
        terms += [x, x * x, u, u * u]
        factors = np.stack([x, u, np.abs(u)])
        products, sums = products + factors * sums, sums + factors
    return [*terms, *products]


def _regress(terms: Floats, influence: Floats) -> Floats:
    """Least squares, less the intercept. Sums run in order, so that padding changes nothing."""
    known = np.isfinite(influence)
    terms, influence = np.where(known[:, None], terms, 0.0), np.where(known, influence, 0.0)
    means = terms.cumsum(axis=2)[..., -1:] / np.maximum(known.sum(axis=1), 1)[:, None, None]
    terms = (terms - means) * known[:, None]
    rows = [(terms * other[:, None]).cumsum(axis=2)[..., -1] for other in terms.swapaxes(0, 1)]
    gram, moments = np.stack(rows, axis=1), (terms * influence[:, None]).cumsum(axis=2)[..., -1:]
    diagonal = np.arange(terms.shape[1])
    squares = gram[:, diagonal, diagonal]
    gram[:, diagonal, diagonal] = np.where(squares > 0, squares * (1 + _RIDGE), 1.0)
    return np.linalg.solve(gram, moments)[..., 0]
