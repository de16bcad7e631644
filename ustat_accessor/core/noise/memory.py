"""How much memory each series has, and what that does to the variance of a mean or a contrast."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import compiled
from .cosines import count_cosines, slow_cosines
from .spectra import spectra


class Variance(NamedTuple):
    """An estimate, and the degrees of freedom of Student's t that go with it."""

    variance: Floats
    degrees: Floats


class Memory(NamedTuple):
    """The posterior over `spectra`. NaN for a series that has no noise or no length."""

    weights: Floats  # (series, spectrum), summing to 1
    scales: Floats  # (series, spectrum): the long-run variance, if that is the spectrum
    degrees: Ints  # (series,): the cosines that the scales rest on

    def long_run_variance(self) -> Variance:
        """n times the variance of the series' mean."""
        grid = spectra()
        white = np.where(np.isinf(grid.poles), 1.0, (_finite(grid.poles) / grid.zeros) ** 2)
        turnover = np.pi * _finite(grid.poles)
        return self.average(white + (1 - white) * (1 + np.expm1(-turnover) / turnover))

    def contrast_variance(self, contrasts: Floats, lengths: Ints) -> Variance:
        """Of Σ c_t x_t, for rows c that each sum to zero and vary slowly, as a slope's do."""
        squares = slow_cosines(contrasts, lengths) ** 2
        within = np.arange(contrasts.shape[1]) < lengths[:, None]
        squares[:, -1] += np.maximum((contrasts**2).sum(1, where=within) - squares.sum(1), 0)
        return self.average(weighted_sums(squares, spectra().variances))

    def average(self, factors: Floats) -> Variance:
        """Of `scales` times `factors`: the geometric mean, and degrees that match its doubt."""
        logs = np.log(self.scales * factors)
        mean = (self.weights * logs).sum(axis=1)
        doubt = (self.weights * (logs - mean[:, None]) ** 2).sum(axis=1)
        return Variance(np.exp(mean), 2 / (doubt + 2 / self.degrees))


def fit_memory(rows: Floats, lengths: Ints, regressor: Floats | None = None) -> Memory:
    """The memory of each rows[s, :lengths[s]] about its mean, and about a regressor's fit.

    Passing a trend or a step as the regressor, of the same shape as `rows`, allows for the slow
    variation that its fit takes out of the noise. Passing residuals alone does not.
    """
    grid, counts, cosines = spectra(), count_cosines(lengths), slow_cosines(rows, lengths)
    squares = weighted_sums(cosines**2, grid.precisions)
    log_weights, degrees = grid.log_weights[counts], counts
    with np.errstate(all="ignore"):
        if regressor is not None:
            shape = slow_cosines(regressor, lengths)
            own = weighted_sums(shape**2, grid.precisions)
            squares = squares - weighted_sums(shape * cosines, grid.precisions) ** 2 / own
            log_weights, degrees = log_weights - np.log(own) / 2, counts - 1
        log_weights = log_weights - degrees[:, None] / 2 * np.log(squares)
        weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
        weights /= weights.sum(axis=1, keepdims=True)
        return Memory(weights, squares / degrees[:, None], degrees)


def weighted_sums(rows: Floats, table: Floats) -> Floats:
    """rows @ table, summed in an order that does not depend on the other rows."""
    out = np.zeros((len(rows), table.shape[1]))
    _multiply(rows, table, out)
    return out


@compiled
def _multiply(rows: Floats, table: Floats, out: Floats) -> None:
    for s in range(len(rows)):
        sums = out[s]
        for j in range(len(table)):
            value, weights = rows[s, j], table[j]
            for k in range(len(sums)):
                sums[k] += value * weights[k]


def _finite(poles: Floats) -> Floats:
    return np.where(np.isinf(poles), 1.0, poles)
