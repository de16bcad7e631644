"""The prior over the serial dependence of noise: a grid of spectra, each with a probability.

Cosine j has a variance proportional to

    (1 + (j/zero)²) / [(1 + (j/pole)²) (1 + (j/second)²)].

With the pole alone that is an AR(1), of φ ≈ 1 - π·pole/n, or at the least pole a random walk. A
zero above the pole adds white noise to it; a zero alone is negative dependence; and a second pole
makes the noise smooth, as cumulated or averaged data are. With fourth powers in place of the
squares the spectrum is level and then drops, as when each day or year has an offset of its own.
Averaging over such a grid follows Müller (2014); the family and its prior are ours.
"""

import functools
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Bools, Floats
from .cosines import MAX_COSINES

# A correlation time as long as the series, which its cosines cannot tell from a random walk's.
WANDERING_POLE = 1 / np.pi
# Half an octave doubles a variance: about two standard errors of the best-measured ratio.
_CORNERS = 2 ** np.arange(1, 8.5, 0.5)
# The prior odds of white, plain AR(1), AR(1) plus white, negative, smooth and dropping noise.
_WHITE, _PLAIN, _MIXED, _NEGATIVE, _SMOOTH, _DROPPING = 4, 4, 4, 1, 1, 1


class Spectra(NamedTuple):
    """The last axis of each array runs over the spectra. Row q of a table is for q cosines."""

    poles: Floats
    zeros: Floats
    second_poles: Floats
    is_mixed: Bools  # an AR(1) plus white noise
    variances: Floats  # (cosine, spectrum), relative to frequency 0
    precisions: Floats  # their reciprocals
    log_priors: Floats  # (q, spectrum)
    # (q, spectrum): the log-prior less half the log-determinant. With the weighted sum of squares
    # r of the cosines, a spectrum's log-posterior is this less (q/2) log r, whatever the scale.
    log_weights: Floats


@functools.cache
def spectra() -> Spectra:
    slow, octaves = np.r_[WANDERING_POLE, 1, _CORNERS[:-2]], _CORNERS[::2]
    kinds = [
        (_WHITE, [(np.inf, np.inf, np.inf)]),
        (_PLAIN, [(pole, np.inf, np.inf) for pole in (*slow, *_CORNERS[-2:])]),
        (_MIXED, [(pole, zero, np.inf) for pole in slow for zero in _CORNERS if zero > pole]),
        (_NEGATIVE, [(np.inf, zero, np.inf) for zero in octaves[2:]]),
        (_SMOOTH, [(a, np.inf, b) for a in (*slow[:2], *octaves[:-2]) for b in octaves if b >= a]),
        (_DROPPING, [(pole, pole * r, np.inf) for pole in _CORNERS[4:-3] for r in (1.5, 2.5, 4)]),
    ]
    poles, zeros, seconds = np.array([corners for _, kind in kinds for corners in kind]).T.copy()
    j = np.arange(1, MAX_COSINES + 1)[:, None]
    edges = np.cumsum([len(kind) for _, kind in kinds])[:-1]
    power = np.where(np.arange(len(poles)) < edges[-1], 2, 4)
    variances = (1 + (j / zeros) ** power) / (1 + (j / poles) ** power) / (1 + (j / seconds) ** 2)

    # Every octave of the pole is as likely, as far as the cosines reach.
    reach = 2 * np.maximum(j, 2)
    weights = np.ones(variances.shape)
    for corner in (poles, zeros, seconds):
        weights *= np.isinf(corner) | (corner <= reach)
    mixed = np.isfinite(poles) & np.isfinite(zeros) & (power == 2)
    weights[:, mixed] *= _density_of_share(poles[mixed], zeros[mixed], variances[:, mixed])
    for (odds, _), part in zip(kinds, np.split(weights, edges, axis=1), strict=True):
        part *= odds / np.maximum(part.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    with np.errstate(divide="ignore"):
        log_priors = np.log(weights / weights.sum(axis=1, keepdims=True))
    log_weights = log_priors - np.log(variances).cumsum(axis=0) / 2
    by_count = (np.vstack([table[:1], table]) for table in (log_priors, log_weights))
    return Spectra(poles, zeros, seconds, mixed, variances, 1 / variances, *by_count)


@functools.cache
def curves() -> tuple[Floats, Floats]:
    """A smooth curve under white noise, as in a smoothing spline: `precisions` and `log_weights`.

    The curve is a twice-summed random walk, whose cosine j has a variance of (corner / j)⁴. Tests
    for one change do without it, but it is what a few changes of slope must be told from.
    """
    j, corners = np.arange(1, MAX_COSINES + 1)[:, None], _CORNERS[1:-1]
    variances = 1 + (corners / j) ** 4
    log_weights = -np.log(variances).cumsum(axis=0) / 2 - np.log(len(corners))
    return 1 / variances, np.vstack([log_weights[:1], log_weights])


def _density_of_share(poles: Floats, zeros: Floats, variances: Floats) -> Floats:
    """Weights on the grid that make the slow part's share of the variance uniform.

    So a component that is both very slow and weak, which is what a small step looks like, is
    allowed for but not expected.
    """
    count = np.arange(1, len(variances) + 1)[:, None]
    white = (poles / zeros) ** 2 * count / variances.cumsum(axis=0)
    return white * (1 - white) / (1 - (poles / zeros) ** 2)
