"""The variance of a window's mean score under autocorrelation, learnt as the scores arrive.

As in `core.dependence`, the noise is taken to be AR(1) plus white, and the variance is averaged
over a posterior on a grid of such spectra. That package reads the spectrum from cosines, which
cannot be kept up to date in fixed space. So this posterior rests on the Haar wavelet variance
(Percival 1995): one sum of squares for each octave, each taken as an independent scaled χ². As
octaves reach the shortest scales too, the white part may itself be a fast AR(1).
"""

import functools
import itertools

import numpy as np

from ..dependence.long_run_variance import Variance, weighted_sums
from ..numerics.arrays import Floats, Ints

OCTAVES = 16
WINDOWS = 2 ** np.arange(OCTAVES)

# These were chosen for the least delay at under 10% false alarms on the real noises that
# are for tuning: `python -m benchmarks.studies monitor_real monitor_delays`.
# No real noise is quite of this family, so an octave counts for no more wavelets than this.
_MOST_WAVELETS = 48
# The prior odds of white, plain AR(1), AR(1) plus white, negative dependence, and two AR(1)s.
_ODDS = (7, 4, 4, 1, 3)
# The share of the posterior's variance that widens a limit. All of it would guard each series
# against rare slow noises, at several times the delay.
_SHAPE_SHARE = 0.15
# A second component must come and go this often in the series: a slower one looks like a change.
_FEWEST_SWINGS = 8


def window_variances(energy: Floats, counts: Ints, kurtosis: Floats) -> Variance:
    """For each of `WINDOWS`, Var(mean of the last w - mean of the m before) / (1/w + 1/m).

    `energy[s, j]` sums the squared Haar coefficients of half-width 2^j in `counts[s]` scores.
    Excess `kurtosis` makes all of them less sure.
    """
    wavelets = counts[:, None] // (2 * WINDOWS)
    trusted = wavelets / (1 + wavelets / _MOST_WAVELETS)
    degrees = trusted.sum(axis=1, keepdims=True)
    haar = _haar_variances()
    scales = weighted_sums(energy / np.maximum(wavelets, 1) * trusted / degrees, 1 / haar)
    log_scales = np.log(scales)
    log_likelihood = -(degrees * log_scales + weighted_sums(trusted, np.log(haar))) / 2

    mean, log_variance = np.empty((2, len(counts), OCTAVES))
    octaves = np.frexp(counts)[1]
    for octave in np.unique(octaves).tolist():
        rows = octaves == octave
        log_prior, log_factors = _tables(octave)
        log_weights, own = log_likelihood[rows] + log_prior, log_scales[rows]
        weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
        weights /= weights.sum(axis=1, keepdims=True)
        first = weighted_sums(weights, log_factors) + (weights * own).sum(axis=1, keepdims=True)
        second = weighted_sums(weights, log_factors**2)
        second += 2 * weighted_sums(weights * own, log_factors)
        second += (weights * own**2).sum(axis=1, keepdims=True)
        mean[rows], log_variance[rows] = first, second - first**2
    log_variance *= _SHAPE_SHARE
    log_variance += 2 / degrees + (kurtosis / counts)[:, None]
    return Variance(np.exp(mean), 2 / log_variance)


@functools.cache
def _grid() -> tuple[Floats, Floats, Floats, Ints]:
    """Each noise's slow and fast AR(1) coefficients, the slow part's share, and its kind."""
    plain = np.exp(-(2 ** -np.arange(-1, OCTAVES - 1, 0.5)))
    noises = [
        (0.0, 0.0, 0.0, 0),
        *((slow, 0.0, 1.0, 1) for slow in plain),
        *((slow, 0.0, share, 2) for slow in plain[2::2] for share in (0.1, 0.3, 0.5, 0.7, 0.9)),
        *((slow, 0.0, 1.0, 3) for slow in (-0.2, -0.4, -0.6)),
        *itertools.product(plain[8::4], (0.3, 0.5, 0.7, 0.85), (0.03, 0.1, 0.3), [4]),
    ]
    slow, fast, shares, kinds = np.array(noises).T
    return slow, fast, shares, kinds.astype(np.int64)


def _sum_variances(counts: Ints) -> Floats:
    """Of a sum of so many values of each noise, with shape (count, noise)."""
    (slow, fast, share, _), k = _grid(), counts[:, None]
    excess = [2 * phi * (k * (1 - phi) - 1 + phi**k) / (1 - phi) ** 2 for phi in (slow, fast)]
    return np.asarray(k + share * excess[0] + (1 - share) * excess[1])


@functools.cache
def _haar_variances() -> Floats:
    return (4 * _sum_variances(WINDOWS) - _sum_variances(2 * WINDOWS)) / (2 * WINDOWS[:, None])


@functools.cache
def _tables(octave: int) -> tuple[Floats, Floats]:
    """The log-prior, and the log of each noise's window variances, after about 2^octave scores."""
    (phi, _, _, kinds), m, w = _grid(), 2**octave, WINDOWS[:, None]
    within_reach = phi <= np.exp(-np.where(kinds == 4, _FEWEST_SWINGS, 1) / m)
    prior = (
        within_reach * (np.array(_ODDS) / np.maximum(np.bincount(kinds, within_reach), 1))[kinds]
    )
    window, before = _sum_variances(WINDOWS), _sum_variances(np.array([m]))
    twice_covariance = _sum_variances(WINDOWS + m) - window - before
    variances = window / w**2 + before / m**2 - twice_covariance / (w * m)
    with np.errstate(divide="ignore"):
        return np.log(prior), np.log(variances / (1 / w + 1 / m)).T.copy()
