"""How much memory each series has, and what that does to the variance of a mean or a contrast."""

import functools
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import compiled
from .cosines import MAX_COSINES, count_cosines, slow_cosines
from .spectra import spectra

# Student's t is matched to the posterior where its two tails hold this much.
_MATCHED_TAIL = 0.05
_NEWTON_STEPS = 3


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
        return self.average(mean_factors())

    def contrast_variance(self, contrasts: Floats, lengths: Ints) -> Variance:
        """Of Σ c_t x_t, for rows c that each sum to zero and vary slowly, as a slope's do."""
        squares = slow_cosines(contrasts, lengths) ** 2
        within = np.arange(contrasts.shape[1]) < lengths[:, None]
        squares[:, -1] += np.maximum((contrasts**2).sum(1, where=within) - squares.sum(1), 0)
        return self.average(weighted_sums(squares, spectra().variances))

    def average(self, factors: Floats) -> Variance:
        """Of `scales` times `factors`: the geometric mean, and degrees that match its doubt.

        Under each spectrum the error follows Student's t. The one t that stands in for their
        mixture has the same 95% interval.
        """
        with np.errstate(all="ignore"):
            variances = self.scales * factors
            centre = np.exp((self.weights * np.log(variances)).sum(axis=1))
            quantile = self._mixture_quantile(variances / centre[:, None])
            degrees = 1 / np.interp(quantile, *_student_quantiles())
        return Variance(centre, np.minimum(degrees, self.degrees))

    def _mixture_quantile(self, variances: Floats) -> Floats:
        """By Newton's method on the logarithms of the tail and of the quantile."""
        from scipy.special import erfc

        degrees, (limits, _) = self.degrees[:, None], _student_quantiles()
        rates, half = 1 / (degrees * variances), (degrees - 0.5) / 2
        quantile = np.full(len(variances), limits[0])
        for _ in range(_NEWTON_STEPS):
            ratio = quantile[:, None] ** 2 * rates
            score = np.sqrt(half * np.log1p(ratio))  # Student's t as a normal score, over √2
            tail = (self.weights * erfc(score)).sum(axis=1)
            falls = self.weights * np.exp(-score * score) * half * ratio / ((1 + ratio) * score)
            slope = 2 / np.sqrt(np.pi) * falls.sum(axis=1) / tail
            quantile = np.clip(quantile * (tail / _MATCHED_TAIL) ** (1 / slope), *limits[[0, -1]])
        return quantile


def fit_memory(rows: Floats, lengths: Ints, regressor: Floats | None = None) -> Memory:
    """The memory of each rows[s, :lengths[s]] about its mean, and about a regressor's fit.

    Passing a trend or a step as the regressor, of the same shape as `rows`, allows for the slow
    variation that its fit takes out of the noise. Passing residuals alone does not.
    """
    shape = None if regressor is None else slow_cosines(regressor, lengths)
    return fit_cosines(slow_cosines(rows, lengths), count_cosines(lengths), shape)


def fit_cosines(cosines: Floats, counts: Ints, shape: Floats | None = None) -> Memory:
    """`fit_memory`, from the cosines of the rows and of the regressor."""
    grid = spectra()
    log_weights, degrees = grid.log_weights[counts], counts
    with np.errstate(all="ignore"):
        if shape is None:
            squares = weighted_sums(cosines**2, grid.precisions)
        else:
            # A first fit changes nothing, but leaves no large numbers to cancel in the second.
            size = (shape * cosines).sum(axis=1) / (shape * shape).sum(axis=1)
            rest = cosines - size[:, None] * shape
            own = weighted_sums(shape**2, grid.precisions)
            squares = weighted_sums(rest**2, grid.precisions)
            squares -= weighted_sums(shape * rest, grid.precisions) ** 2 / own
            log_weights, degrees = log_weights - np.log(own) / 2, counts - 1
        log_weights = log_weights - degrees[:, None] / 2 * np.log(squares)
        weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
        weights /= weights.sum(axis=1, keepdims=True)
        return Memory(weights, squares / degrees[:, None], degrees)


@functools.cache
def mean_factors() -> Floats:
    """n times the variance of a mean, as a share of each spectrum's value at frequency 0."""
    grid = spectra()
    finite = np.isfinite(grid.poles)
    poles = np.where(finite, grid.poles, 1.0)
    white, turnover = np.where(finite, (poles / grid.zeros) ** 2, 1.0), np.pi * poles
    return white + (1 - white) * (1 + np.expm1(-turnover) / turnover)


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
            if value != 0:  # as are all the cosines that a short series lacks
                for k in range(len(sums)):
                    sums[k] += value * weights[k]


@functools.cache
def _student_quantiles() -> tuple[Floats, Floats]:
    """Rising, and one over their degrees of freedom, which is nearly linear in them."""
    from scipy.special import stdtrit

    inverses = np.arange(1, MAX_COSINES + 1) / MAX_COSINES
    return -stdtrit(1 / inverses, _MATCHED_TAIL / 2), inverses
