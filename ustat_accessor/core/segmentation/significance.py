"""Could a stretch's changes be chance? A penalised likelihood ratio, scaled to be a p-value.

A set S has the score E(S) = 2 log Σ_class weight·likelihood - penalty(S). The best set's lead
over the best account with no change gives

    p = 0.05 exp(-lead / 2),

and its j-th strongest change gets the lead over the best set of fewer than j changes. A lone step
is also tested by the `calibrated` CUSUM, which is sharper where a step is all that there is.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, Bools, Floats
from .candidates import CURVE_DEGREE, IS_SLOPED, SLOW, UNCHANGED, Candidates
from .pieces import Knots


class Penalties(NamedTuple):
    """In units of twice the log-likelihood. `candidates` says what the first four count."""

    term: float
    unevenness: float
    smallness: float
    slope: float  # added once, if any piece slopes
    first: float  # added once, if there is any change
    slow: float  # for slow noise about changes: it offers many ways to fit by chance
    # With no change:
    line: float
    mixed: float  # for mixed noise, which is what changes look like
    faint: float
    margin: float  # by which steps must beat a line, or they may be a trend
    cusum_share: float = 0.75  # of the error rate. The two tests often reject together.
    welch: float = 1.0  # the share of a term that noisiness costs


# From `python -m benchmarks.tables penalties`.
PENALTIES = Penalties(
    term=9.9, unevenness=6.7, smallness=3.0, slope=10.0, first=3.2, slow=5.0,
    line=4.4, mixed=2.7, faint=2.5, margin=12.9,
)  # fmt: skip


def for_spread(penalties: Penalties) -> Penalties:
    """Volatility comes in spells, so slow noise is to be expected in it.

    Its scores are noisier where they are higher, which is then no sign of chance.
    """
    return penalties._replace(mixed=0.0, faint=0.0, cusum_share=0.25, welch=0.5)


class Test(NamedTuple):
    """Of one stretch."""

    knots: Knots  # the best set with any change, each with its p-value
    pvalue: float  # for no change at all
    prefers_line: bool  # to a constant
    line_is_best: bool  # even if slopes were ruled out
    unsteadiness: float  # the lead of any other account over fast noise about a constant or a line


class Scores(NamedTuple):
    """Any leading axes are further stretches."""

    constant: Array
    line: Array
    curve: Array
    sets: Array  # the last axis runs over the sets that have changes


def judge(
    found: Candidates,
    penalties: Penalties,
    trend: bool | None,
    cusum_pvalue: float,
    n_tests: float,
    alpha: float,
) -> Test:
    """The p-values are multiplied by `n_tests`."""
    scores = score_sets(found.likelihoods, found.counts, penalties)
    best = int(scores.sets.argmax())
    top, is_flat = scores.sets[best], not found.counts[UNCHANGED + best, IS_SLOPED]
    line_is_best = bool(scores.line > max(scores.constant, top + penalties.margin))
    if trend is not None:
        ruled_out = ("constant",) if trend else ("line", "curve")
        scores = scores._replace(**dict.fromkeys(ruled_out, np.array(-np.inf)))
    pvalue, against_line = map(float, pvalues(scores, top, is_flat, cusum_pvalue, penalties))

    knots, unchanged = found.sets[UNCHANGED + best].copy(), float(max(scores[:UNCHANGED]))
    sizes = np.array([len(each) - 2 for each in found.sets[UNCHANGED:]])
    for rank, k in enumerate(1 + np.argsort(-knots["gain"][1:-1])):
        own = _pvalue(top - scores.sets[sizes <= rank].max(initial=unchanged)) if rank else 0
        knots["pvalue"][k] = n_tests * max(own, pvalue)
        knots["maybe_trend"][k] = not rank and is_flat and n_tests * against_line > alpha

    plain = found.likelihoods[:2] - [[0], [penalties.line]]
    plain = plain[slice(bool(trend), 1 if trend is False else 2)]
    unsteadiness = max(plain[:, SLOW:].max(), top) - plain[:, :SLOW].max()
    prefers_line = bool(scores.line > scores.constant)
    return Test(knots, min(n_tests * pvalue, 1.0), prefers_line, line_is_best, unsteadiness)


def score_sets(likelihoods: Floats, counts: Floats, p: Penalties) -> Scores:
    unchanged = _averaged(
        likelihoods[..., :UNCHANGED, :], [0, p.mixed, 0, p.mixed, p.faint, p.term]
    )
    unchanged -= [0, p.line, p.line + (CURVE_DEGREE - 1) * p.term]
    # On smooth noise any hinge near an end fits better than none, so only jumps can be told there.
    changed = _averaged(likelihoods[..., UNCHANGED:, :], [0, 0, p.slow, p.slow, p.slow, np.inf])
    each = counts[..., UNCHANGED:, :] * [
        p.term,
        p.unevenness,
        p.smallness,
        p.slope,
        p.term * p.welch,
    ]
    return Scores(
        unchanged[..., 0],
        unchanged[..., 1],
        unchanged[..., 2],
        changed - p.first - each.sum(axis=-1),
    )


def pvalues(
    scores: Scores, best: Array, is_flat: Bools | bool, cusum_pvalue: Floats | float, p: Penalties
) -> tuple[Array, Array]:
    """For no change; and for the same if a trend gets the benefit of the doubt.

    Steps that fit better than a trend, though by less than the margin, need only beat a constant.
    """
    trend = np.maximum(scores.line, scores.curve)
    against_trend, against_constant = _pvalue(best - trend), _pvalue(best - scores.constant)
    as_steps = np.minimum(against_constant, cusum_pvalue / p.cusum_share)
    fits_better = is_flat & (best + p.margin > trend)
    return np.where(
        fits_better, as_steps, np.maximum(against_constant, against_trend)
    ), against_trend


def _averaged(likelihoods: Floats, penalties: list[float]) -> Floats:
    weighted = (likelihoods - penalties) / 2
    most = weighted.max(axis=-1)
    return 2 * (most + np.log(np.exp(np.maximum(weighted - most[..., None], -40)).sum(axis=-1)))


def _pvalue(lead: Array) -> Array:
    """The penalties put 0.05 at a lead of 0, and a likelihood ratio's tail is its reciprocal."""
    return np.minimum(0.05 * np.exp(np.clip(-lead / 2, -700, 10)), 1.0)
