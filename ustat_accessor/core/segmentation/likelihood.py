"""How likely some residuals are as noise, for each class of spectra.

Their q slowest cosine coefficients c_j are about independent and normal, with variances v_j that
follow the spectrum (Whittle 1953). With the scale integrated out, a spectrum's weight is

    prior · Π v_j^(-1/2) · (Σ c_j² / v_j)^(-q/2).

So changes do not pass for autocorrelation, nor autocorrelation for changes.
"""

import functools
import math

import numpy as np

from ..dependence.cosines import MAX_COSINES, slow_cosines
from ..dependence.long_run_variance import weighted_sums
from ..dependence.spectra import curves, spectra
from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import allocating
from .pieces import EXACT

# The classes of spectra. Slow noise turns at most this many times in a stretch; mixed noise is an
# AR(1) under white noise, and faint if a slow AR(1) has under this share of the variance; smooth
# noise has a slope that wanders too.
FAST, FAST_MIXED, SLOW, SLOW_MIXED, FAINT, SMOOTH = range(6)
_SLOW_POLE, _FAINT_SHARE = 8, 0.3
N_CLASSES = 6
# A spectrum this much less likely than the best of its class, in logs, adds nothing to their sum.
_NEGLIGIBLE = 12.0


def likelihoods(residuals: Floats) -> Floats:
    """(row, class): twice the log of the class's summed weights. Row 0 is the series itself."""
    (precisions, log_weights, classes), (count, n) = _spectra(), residuals.shape
    q = min(n - 1, MAX_COSINES)
    squares = slow_cosines(residuals, np.full(count, n)) ** 2
    squares[:, :q] += EXACT * squares[0].sum() / q + 1e-300
    logs = log_weights[q] - q / 2 * np.log(weighted_sums(squares, precisions))
    return _summed_by_class(logs, classes)


@allocating
def _summed_by_class(logs: Floats, classes: Ints) -> Floats:
    found, sums = np.zeros((len(logs), N_CLASSES)), np.zeros(N_CLASSES)
    for i in range(len(logs)):
        most = found[i]
        for c in range(N_CLASSES):
            most[c], sums[c] = -np.inf, 1e-300
        for k, c in enumerate(classes):
            most[c] = max(most[c], logs[i, k])
        for k, c in enumerate(classes):
            if logs[i, k] > most[c] - _NEGLIGIBLE:
                sums[c] += math.exp(logs[i, k] - most[c])
        for c in range(N_CLASSES):
            found[i, c] = 2 * (most[c] + math.log(sums[c]))
    return found


@functools.cache
def _spectra() -> tuple[Floats, Floats, Ints]:
    """The precisions, log weights and classes of all spectra."""
    grid, (precisions, log_weights) = spectra(), curves()
    is_slow, classes = grid.poles <= _SLOW_POLE, grid.is_mixed.astype(np.int64)
    white = (grid.poles[is_slow] / grid.zeros[is_slow]) ** 2 / grid.variances.mean(axis=0)[is_slow]
    classes[is_slow] = np.where(white > 1 - _FAINT_SHARE, FAINT, SLOW + classes[is_slow])
    classes[is_slow & np.isfinite(grid.second_poles)] = SMOOTH
    classes = np.r_[classes, [SMOOTH] * precisions.shape[1]]
    return np.c_[grid.precisions, precisions], np.c_[grid.log_weights, log_weights], classes
