"""The likeliest single step in each series, and the residuals about it.

With C_k the sum of the first k centred values and s² their variance, the split k maximises

    n·C_k² / (2k(n - k)s²) + 2 log(k(n - k)).

That is least squares with a Beta(3, 3) prior on k/n. So a clear step is dated by least squares
alone, and a faint one is not drawn to an end.
"""

import math
from typing import NamedTuple

import numpy as np

from ..dependence.cosines import MAX_COSINES
from ..numerics import buffers
from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import compiled
from ..numerics.sums import dot, subtract_mean
from .studentised import rescale


class OneStep(NamedTuple):
    """In multiples of `unit`, which is near each series' mean size."""

    split: Ints  # the size of the first regime, or -1
    cusum_norm: Floats  # the L⁴ norm of the series' cumulative sums over √n
    residuals: Floats  # (series, place), about the mean of each side
    lengths: Ints
    unit: Floats


def fit_step(centred: Floats, lengths: Ints) -> OneStep:
    split, (cusum_norm, unit) = np.full(len(lengths), -1), np.full((2, len(lengths)), np.nan)
    residuals, scratch = buffers.zeros(centred.shape), np.empty((2, centred.shape[1]))
    _fit(centred, lengths, scratch[0], scratch[1], split, cusum_norm, residuals, unit)
    return OneStep(split, cusum_norm, residuals, lengths, unit)


def likeliest_split(centred: Floats, lengths: Ints) -> Ints:
    return fit_step(centred, lengths).split


def step_cosines(split: Ints, lengths: Ints) -> Floats:
    """The cosines of a step down by 1 after `split` values."""
    orders, n = np.arange(1, MAX_COSINES + 1), np.maximum(lengths, 1)[:, None]
    angles = np.pi * orders / n
    cosines = np.sin(angles * split[:, None]) / (np.sin(angles / 2) * np.sqrt(2 * n))
    return np.where(orders < n, cosines, 0.0)


@compiled
def _fit(
    centred: Floats,
    lengths: Ints,
    weights: Floats,
    log_priors: Floats,
    split: Ints,
    cusum_norm: Floats,
    residuals: Floats,
    unit: Floats,
) -> None:
    prepared = 0
    for s in range(len(lengths)):
        n = lengths[s]
        if n < 4:
            continue
        if n != prepared:
            prepared = n
            for k in range(1, n):
                weights[k], log_priors[k] = n / (k * (n - k)), 2 * math.log(k * (n - k))
        row = residuals[s, :n]
        unit[s] = 1 / rescale(centred[s, :n], row)
        precision = n / (2 * dot(row, row))
        cusum, fourth_powers, peak, best = 0.0, 0.0, -1.0, 2
        for k in range(1, n):
            cusum += row[k - 1]
            squared = cusum * cusum
            fourth_powers += squared * squared
            log_posterior = precision * weights[k] * squared + log_priors[k]
            # Rounding must not decide between splits that tie: the first one wins.
            if log_posterior > peak and 2 <= k <= n - 2:
                peak, best = log_posterior * (1 + 1e-12), k
        split[s], cusum_norm[s] = best, (fourth_powers / n) ** 0.25 / math.sqrt(n)
        subtract_mean(row[:best], row)
        subtract_mean(row[best:], row[best:])
