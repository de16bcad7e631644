"""The posterior over a series' spectrum, and from it the variance of a mean or of a contrast.

Under spectrum θ the q cosines c_j are independent N(0, σ² v_j(θ)). With the prior 1/σ² on σ²,

    posterior(θ) ∝ prior(θ) Π_j v_j^(-1/2) (Σ_j c_j² / v_j)^(-q/2),    σ²(θ) = Σ_j (c_j² / v_j) / q.

Regressors are integrated out, as in restricted maximum likelihood (Harville 1974). The model is
after Müller (2014). Its summary by one variance and one Student's t is ours.
"""

import functools
import math
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import compiled
from ..numerics.float_vectors import WIDTH, load_vector, store_vector, vector_of
from .cosines import MAX_COSINES, count_cosines, slow_cosines
from .spectra import spectra

# Student's t is matched to the posterior where its two tails hold this much.
_MATCHED_TAIL = 0.05
# The search for that point errs by under 1%: the error after a step is about the step squared.
_NEWTON_STEPS, _LAST_STEP, _NEGLIGIBLE = 4, 0.1, 3e-5
_LEAST_LOG_WEIGHT = -600.0
# A regressor adds nothing if the earlier ones leave only this share of its sum of squares.
_SPANNED = 1e-16


class Variance(NamedTuple):
    """An estimate, and the degrees of freedom of Student's t that go with it."""

    variance: Floats
    degrees: Floats


class SpectrumPosterior(NamedTuple):
    """The posterior over `spectra`. NaN for a series that has no noise or no length."""

    weights: Floats  # (series, spectrum), summing to 1
    scales: Floats  # (series, spectrum): the long-run variance, if that is the spectrum
    degrees: Ints  # (series,): the cosines that the scales rest on

    def long_run_variance(self) -> Variance:
        """n times the variance of the series' mean."""
        return self.average(mean_factors())

    def contrast_variance(self, contrasts: Floats, lengths: Ints) -> Variance:
        """Of Σ c_t x_t, for rows c that vary slowly, as a slope's do."""
        return self.average(contrast_factors(contrasts, lengths))

    def average(self, factors: Floats) -> Variance:
        """Of `scales` times `factors`: the geometric mean, and degrees for its uncertainty.

        Under each spectrum the error follows Student's t. The one t that stands in for their
        mixture has the same 95% interval.
        """
        quantiles, inverse_degrees = _student_quantiles()
        with np.errstate(all="ignore"):
            variances = self.scales * factors
            centre = np.exp((self.weights * np.log(variances)).sum(axis=1))
            variances *= (self.degrees / centre)[:, None]
        found = np.full(len(centre), quantiles[0])
        _mixture_quantile(self.weights, variances, self.degrees, quantiles[-1], found)
        degrees = np.minimum(1 / np.interp(found, quantiles, inverse_degrees), self.degrees)
        return Variance(centre, np.where(np.isnan(centre), np.nan, degrees))


def fit_spectrum(rows: Floats, lengths: Ints, regressor: Floats | None = None) -> SpectrumPosterior:
    """The spectrum of each rows[s, :lengths[s]] about its mean, and about a regressor's fit.

    Passing a trend or a step as the regressor, of the same shape as `rows`, allows for the slow
    variation that its fit takes out of the noise. Passing residuals alone does not. Several
    regressors have the shape (series, regressor, place).
    """
    shape = None
    if regressor is not None:
        each = regressor.reshape(len(rows), int(np.prod(regressor.shape[1:-1])), rows.shape[1])
        shape = np.stack([slow_cosines(one, lengths) for one in each.swapaxes(0, 1)], axis=1)
    return fit_cosines(slow_cosines(rows, lengths), count_cosines(lengths), shape)


def fit_cosines(cosines: Floats, counts: Ints, shape: Floats | None = None) -> SpectrumPosterior:
    """`fit_spectrum`, from the cosines of the rows and of the regressors."""
    grid = spectra()
    shapes = [] if shape is None else [shape] if shape.ndim == 2 else list(shape.swapaxes(0, 1))
    log_weights, degrees = grid.log_weights[counts], counts
    with np.errstate(all="ignore"):
        columns = _orthogonalise(shapes, cosines)
        gram = {
            (a, b): weighted_sums(columns[a] * columns[b], grid.precisions)
            for a, b in combinations_with_replacement(range(len(columns)), 2)
        }
        for a in range(len(shapes)):
            used = columns[a].any(axis=1)
            gram[a, a][~used], degrees = 1.0, degrees - used
            log_weights -= np.log(gram[a, a]) / 2
            for b, c in combinations_with_replacement(range(a + 1, len(columns)), 2):
                gram[b, c] -= gram[a, b] * gram[a, c] / gram[a, a]
        squares = gram[len(shapes), len(shapes)]
        log_weights -= degrees[:, None] / 2 * np.log(squares)
        log_weights -= log_weights.max(axis=1, keepdims=True)
        # The exponential of a number that underflows takes many times longer.
        weights = np.exp(np.maximum(log_weights, _LEAST_LOG_WEIGHT))
        weights /= weights.sum(axis=1, keepdims=True)
        return SpectrumPosterior(weights, squares / degrees[:, None], degrees)


def contrast_factors(contrasts: Floats, lengths: Ints, cosines: Floats | None = None) -> Floats:
    """The variance of Σ c_t x_t under each spectrum at a scale of 1, for the posterior to average.

    Pass the contrasts' cosines if they are at hand.
    """
    squares = (slow_cosines(contrasts, lengths) if cosines is None else cosines) ** 2
    inside = np.where(np.arange(contrasts.shape[1]) < lengths[:, None], contrasts, 0.0)
    constant = inside.sum(axis=1) ** 2 / np.maximum(lengths, 1)
    squares[:, -1] += np.maximum((inside * inside).sum(axis=1) - constant - squares.sum(axis=1), 0)
    return weighted_sums(squares, spectra().variances) + constant[:, None] * mean_factors()


def _orthogonalise(shapes: list[Floats], cosines: Floats) -> list[Floats]:
    """Each less its plain fit on the earlier ones. A shape that those span becomes 0.

    That changes no weighted fit, but leaves it no large numbers to cancel.
    """
    units: list[Floats] = []

    def rest_of(column: Floats) -> Floats:
        for unit in units:
            column = column - (unit * column).sum(axis=1, keepdims=True) * unit
        return column

    for shape in shapes:
        rest = rest_of(shape)
        squares, before = ((x * x).sum(axis=1, keepdims=True) for x in (rest, shape))
        units.append(np.where(squares > _SPANNED * before, rest / np.sqrt(squares), 0.0))
    return [*units, rest_of(cosines)]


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
    out = np.empty((len(rows), table.shape[1]))
    fill_weighted_sums(rows, table.ravel(), out)
    return out


@compiled
def fill_weighted_sums(rows: Floats, flat_table: Floats, out: Floats) -> None:
    """Three rows share each load. What a load takes from the table's next row is not stored."""
    last, width = len(rows) - 1, out.shape[1]
    for a in range(0, len(rows), 3):
        b, c, count = min(a + 1, last), min(a + 2, last), len(flat_table) // width
        while count and rows[a, count - 1] == rows[b, count - 1] == rows[c, count - 1] == 0:
            count -= 1  # a short series lacks the later cosines
        for k in range(0, width, WIDTH):
            of_a = of_b = of_c = vector_of(0.0)
            for j in range(count):
                some = load_vector(flat_table, j * width + k)
                of_a, of_b = of_a + rows[a, j] * some, of_b + rows[b, j] * some
                of_c += rows[c, j] * some
            store_vector(out[a], k, of_a)
            store_vector(out[b], k, of_b)
            store_vector(out[c], k, of_c)


@compiled
def _mixture_quantile(
    weights: Floats, squares: Floats, degrees: Ints, limit: float, quantiles: Floats
) -> None:
    """Improve `quantiles` by Newton's method, on the logarithms of the tail and of the quantile."""
    for s in range(len(weights)):
        half, least = (degrees[s] - 0.5) / 2, quantiles[s]
        for _ in range(_NEWTON_STEPS):
            tail = fall = 0.0
            for g in range(weights.shape[1]):
                if weights[s, g] > _NEGLIGIBLE:
                    ratio = quantiles[s] ** 2 / squares[s, g]
                    score = math.sqrt(half * math.log(1 + ratio))  # t as a normal score, over √2
                    tail += weights[s, g] * math.erfc(score)
                    fall += weights[s, g] * math.exp(-score * score) * ratio / ((1 + ratio) * score)
            if not tail > 0:
                break
            slope = 2 / math.sqrt(math.pi) * half * fall / tail
            step = math.log(tail / _MATCHED_TAIL) / slope
            quantiles[s] = min(max(quantiles[s] * math.exp(step), least), limit)
            if abs(step) < _LAST_STEP:
                break


@functools.cache
def _student_quantiles() -> tuple[Floats, Floats]:
    """Rising, and one over their degrees of freedom, which is nearly linear in them."""
    from scipy.special import stdtrit

    inverses = np.arange(1, MAX_COSINES + 1) / MAX_COSINES
    return -stdtrit(1 / inverses, _MATCHED_TAIL / 2), inverses
