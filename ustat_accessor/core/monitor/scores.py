"""Turns values into scores that are close to standard normal while nothing changes.

A value x has the score Φ⁻¹(G(ψ(x))). Here ψ is the kernel's influence function in the history, G
the distribution of ψ there, and Φ the normal distribution. So a change in the kernel's parameter
is a change in the mean score, and no tail is heavy.

ψ and G are stored as their values at a few quantiles, the *knots*. False alarms do not depend on
how good those copies are, since the history and the new rows pass through the same ones.
"""

import math

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import compiled
from .state import State, at_places, mean


def _normal_shares(quantiles: Floats) -> Floats:
    return np.array([math.erfc(-z / math.sqrt(2)) / 2 for z in quantiles])


# Evenly spaced normal quantiles, and both ends: close in the tails, where a quantile's step may be.
KNOT_SHARES = np.r_[0, _normal_shares(np.arange(-11, 12) / 4), 1]
# The knots at the normal quantiles -2, 0 and 2.
LOW_KNOT, MIDDLE_KNOT, HIGH_KNOT = 4, 12, 20
# Only enough to settle terms that coincide, as those of a variable with two values do.
_RIDGE = 1e-9

# No one score counts for more than this, which is below every limit: one value raises no alarm.
CAP = 3.0
# Beyond the knots, scores rise in a straight line for about this many tail widths, and then as a
# square root, as for an exponential tail. The longer tail of a skewed history bends far sooner.
_STRAIGHT = 3.0
# A history of 100 has two or three values beyond this normal quantile on each side.
_REACH = 2.0
_QUANTILES = np.linspace(-_REACH, _REACH, 9)
_SHARES = _normal_shares(_QUANTILES)
_WEIGHTS = np.diff(np.r_[0, (_SHARES[1:] + _SHARES[:-1]) / 2, 1])


def learn_influence(values: Floats, influence: Floats, lengths: Ints) -> State:
    """ψ, from values (series, variable, place) and their influence, both padded with NaN."""
    if values.shape[1] == 1:
        order, places = np.argsort(values[:, 0], axis=1), _places(KNOT_SHARES, lengths)
        knots, table = (
            at_places(np.take_along_axis(rows, order, axis=1), places)
            for rows in (values[:, 0], influence)
        )
        return {"knots": knots[:, None], "knot_influence": table}
    tables = [quantiles(rows, lengths, KNOT_SHARES) for rows in values.swapaxes(0, 1)]
    knots, ranks = (np.stack(parts, axis=1) for parts in zip(*tables, strict=True))
    terms = np.stack(_terms(values, knots, ranks), axis=1)
    return {"knots": knots, "knot_ranks": ranks, "coefficients": _regress(terms, influence)}


def influence_of(values: Floats, state: State) -> Floats:
    """ψ of values (series, variable, row), up to a constant. NaN stays NaN."""
    if values.shape[1] == 1:
        return look_up(values[:, 0], state["knots"][:, 0], state["knot_influence"])
    terms = _terms(values, state["knots"], state["knot_ranks"])
    weighted = zip(terms, state["coefficients"].T, strict=True)
    return np.asarray(sum(term * weight[:, None] for term, weight in weighted))


def _terms(values: Floats, knots: Floats, ranks: Floats) -> list[Floats]:
    """x, x², u and u² for each variable x with rank u; then Σ xx', Σ uu' and Σ |uu'| over pairs.

    They span the influence of a covariance or correlation, and nearly that of a rank correlation.
    """
    terms, sums, products = [], np.zeros((3, 1, 1)), np.zeros((3, 1, 1))
    for v in range(values.shape[1]):
        own = knots[:, v]
        x = (values[:, v] - own[:, [MIDDLE_KNOT]]) / (own[:, -1:] - own[:, :1])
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


def learn_scores(influence: Floats, lengths: Ints) -> State:
    """Φ⁻¹(G(·)), from the history's influence values, padded with NaN."""
    from scipy.special import ndtri

    knots, ranks = quantiles(influence, lengths, _SHARES)
    scores = ndtri(ranks)
    # Ties shrink normal scores, and would leave the tails beyond the knots too much weight.
    size = np.sqrt((_WEIGHTS * scores**2).sum(axis=1) / (_WEIGHTS * _QUANTILES**2).sum())
    scores = np.clip(scores / np.where(np.ptp(knots, axis=1) > 0, size, 1)[:, None], -CAP, CAP)
    widths = np.abs(knots[:, [0, -1]] - knots[:, [len(_SHARES) // 2]])
    # Rare events leave no width between the knots.
    whole = np.fmax.reduce(influence, axis=1) - np.fmin.reduce(influence, axis=1)
    widths = np.where(widths > 0, widths, whole[:, None] / _REACH)
    return {"score_knots": knots, "knot_scores": scores, "tail_widths": widths}


def scores_of(influence: Floats, state: State) -> Floats:
    """Normal scores of the rank in the history, continued beyond its range."""
    knots, widths = state["score_knots"], state["tail_widths"]
    inside = np.minimum(np.maximum(influence, knots[:, :1]), knots[:, -1:])
    beyond = influence - inside
    width = np.where(beyond < 0, widths[:, :1], widths[:, 1:])
    bend = _STRAIGHT * (widths.min(axis=1, keepdims=True) / width) ** 2
    tail = np.copysign(_REACH * bend * (np.sqrt(1 + 2 * np.abs(beyond) / width / bend) - 1), beyond)
    return np.asarray(look_up(inside, knots, state["knot_scores"]) + tail)


def tail_skewness(scores: Floats) -> Floats:
    """How much heavier than normal the lower and upper tails of capped scores are, as a skewness.

    It matters for counts and rare events, whose ties no ranking can undo.
    """
    capped = np.clip(scores, -CAP, CAP)
    centred = capped - mean(capped)[:, None]
    squares = centred * centred
    variance = mean(squares)
    skewness = mean(squares * centred) / variance**1.5
    # Rare events of both signs have no skewness. A normal sample's kurtosis seldom reaches 4.
    both = np.sqrt(np.maximum(mean(squares * squares) / variance**2 - skewness**2 - 4, 0))
    return np.asarray(np.maximum(skewness[:, None] * [-1, 1], 0) + both[:, None])


def quantiles(rows: Floats, lengths: Ints, shares: Floats) -> tuple[Floats, Floats]:
    """Knots for rows that are padded with NaN, and each knot's mid-rank as a share of its row."""
    ordered = np.sort(rows, axis=1)
    knots = at_places(ordered, _places(shares, lengths))
    ranks = np.full(knots.shape, np.nan)
    _mid_ranks(ordered, lengths, knots, ranks)
    return knots, ranks


def _places(shares: Floats, lengths: Ints) -> Floats:
    """In sorted order. The median of an even count lies halfway, so mirrored data score alike."""
    places = np.floor(shares * lengths[:, None])
    places = np.where(shares == 0.5, (lengths[:, None] - 1) / 2, places)
    return np.clip(places, 0, np.maximum(lengths - 1, 0)[:, None])


def look_up(rows: Floats, knots: Floats, table: Floats) -> Floats:
    """Linear between a row's knots; beyond them, along the chord from the middle knot."""
    out = np.empty(rows.shape)
    rows, knots, table = (np.require(array, float, ["C", "W"]) for array in (rows, knots, table))
    _interpolate(rows, knots, table, out)
    return out


@compiled
def _mid_ranks(ordered: Floats, lengths: Ints, knots: Floats, ranks: Floats) -> None:
    for s in range(len(lengths)):
        below = through = 0
        for k in range(knots.shape[1]):
            while below < lengths[s] and ordered[s, below] < knots[s, k]:
                below += 1
            while through < lengths[s] and ordered[s, through] <= knots[s, k]:
                through += 1
            ranks[s, k] = (below + through) / (2 * lengths[s])


@compiled
def _interpolate(rows: Floats, all_knots: Floats, tables: Floats, out: Floats) -> None:
    last = all_knots.shape[1] - 1
    for s in range(len(rows)):
        knots, table = all_knots[s], tables[s]
        for i in range(rows.shape[1]):
            x, below = rows[s, i], 0
            for k in range(last + 1):
                below += knots[k] <= x
            near, far = below - 1, below
            if below == 0 or below > last:
                near, far = min(below, last), last // 2
                if knots[near] == knots[far]:
                    far = last - near
            step = knots[far] - knots[near]
            share = (x - knots[near]) / step if step != 0 else 0 * x
            out[s, i] = table[near] + share * (table[far] - table[near])
