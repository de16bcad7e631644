"""The model of serial dependence against its formulas, and the intervals that it gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft, optimize, stats

from ustat_accessor.core.dependence.cosines import MAX_COSINES, slow_cosines
from ustat_accessor.core.dependence.long_run_variance import (
    fit_spectrum,
    mean_factors,
    weighted_sums,
)
from ustat_accessor.core.dependence.spectra import spectra
from ustat_accessor.simulate import AR1, panel


def noise(n, count, coefficient=0.5):
    return panel(n, count, model=AR1(coefficient), rng=n).values.T.copy(), np.full(count, n)


def literal_cosines(x):
    return fft.dct(x, norm="ortho")[1 : MAX_COSINES + 1]


def literal_posterior(x, regressor=None):
    """Weights, scales and degrees, with a flat prior on the regressor and on the log of scale."""
    grid, y = spectra(), literal_cosines(x)
    design = (
        np.empty((len(y), 0))
        if regressor is None
        else np.transpose([literal_cosines(row) for row in np.atleast_2d(regressor)])
    )
    degrees, logs, scales = len(y) - design.shape[1], [], []
    for variances, log_prior in zip(
        grid.variances[: len(y)].T, grid.log_priors[len(y)], strict=True
    ):
        white, columns = y / np.sqrt(variances), design / np.sqrt(variances)[:, None]
        squares = np.sum((white - columns @ np.linalg.pinv(columns) @ white) ** 2)
        log_determinant = np.log(variances).sum() + np.linalg.slogdet(columns.T @ columns)[1]
        logs.append(log_prior - (log_determinant + degrees * np.log(squares)) / 2)
        scales.append(squares / degrees)
    weights = np.exp(logs - np.max(logs))
    return weights / weights.sum(), np.array(scales), degrees


@pytest.mark.parametrize(("n", "tolerance"), [(10, 1e-9), (129, 1e-9), (1024, 1e-8), (5001, 0.5)])
def test_cosines_are_those_of_the_discrete_transform(n, tolerance):
    rows, lengths = noise(n, 1)
    expected = literal_cosines(rows[0])
    found = slow_cosines(np.pad(rows, ((0, 0), (0, 3))), lengths)[0]
    assert_allclose(found, np.pad(expected, (0, MAX_COSINES - len(expected))), atol=tolerance)


@pytest.mark.parametrize("coefficient", [0.5, 0.9, 0.99])
def test_some_spectrum_is_close_to_that_of_an_autoregression(coefficient):
    frequencies = np.pi * np.arange(1, MAX_COSINES + 1) / 500
    exact = 1 / np.abs(1 - coefficient * np.exp(1j * frequencies)) ** 2
    assert np.log(spectra().variances / exact[:, None]).std(axis=0).min() < 0.1
    assert_allclose(np.exp(spectra().log_priors).sum(axis=1), 1)


@pytest.mark.parametrize("slope", [None, 0.0, 1e6])
@pytest.mark.parametrize("n", [12, 300])
def test_the_posterior_follows_its_formula(n, slope):
    (rows, lengths), line = noise(n, 1), np.arange(float(n))
    weights, scales, degrees = literal_posterior(rows[0], None if slope is None else line)
    found = fit_spectrum(rows + (slope or 0) * line, lengths, None if slope is None else line[None])
    assert_allclose(found.weights[0], weights, atol=1e-4)
    assert_allclose(found.scales[0], scales, rtol=1e-3)
    assert found.degrees[0] == degrees


@pytest.mark.parametrize("coefficient", [0.0, 0.8])
@pytest.mark.parametrize("n", [20, 200])
def test_students_interval_is_that_of_the_mixture(n, coefficient):
    posterior = fit_spectrum(*noise(n, 5, coefficient))
    variance, degrees = posterior.long_run_variance()

    def excess(x, s):
        errors = np.sqrt(posterior.scales[s] * mean_factors())
        return posterior.weights[s] @ stats.t.sf(x / errors, n - 1 if n < 129 else 128) - 0.025

    expected = [optimize.brentq(excess, 0, 100, args=(s,)) for s in range(5)]
    assert_allclose(stats.t.isf(0.025, degrees) * np.sqrt(variance), expected, rtol=0.02)


@pytest.mark.parametrize("coefficient", [0.0, 0.5, 0.8])
@pytest.mark.parametrize("n", [50, 200])
def test_intervals_for_a_mean_and_a_slope_cover(n, coefficient):
    rows, lengths = noise(n, 1000, coefficient)
    lines = np.tile(np.arange(n) - (n - 1) / 2, (1000, 1))
    slope = fit_spectrum(rows, lengths, lines).contrast_variance(lines, lengths)
    mean = fit_spectrum(rows, lengths).long_run_variance()
    for error, (variance, degrees) in (
        (rows.sum(1) / n**0.5, mean),
        ((rows * lines).sum(1), slope),
    ):
        assert 0.92 < np.mean(error**2 < stats.t.isf(0.025, degrees) ** 2 * variance) < 0.985


def test_a_series_without_noise_or_length_gives_nan_and_spares_its_neighbours():
    rows, _ = noise(60, 3)
    rows[1] = 4.0
    found = np.array(fit_spectrum(rows, np.array([60, 60, 0])).long_run_variance())
    assert np.isnan(found[:, 1:]).all()
    assert_array_equal(found[:, :1], fit_spectrum(rows[:1], np.array([60])).long_run_variance())


def test_several_regressors_are_fitted_together_and_a_spanned_one_is_passed_over():
    (rows, lengths), t = noise(90, 1), np.arange(90.0)
    shapes = np.array([t, t > 30, np.maximum(t - 30, 0)])
    weights, scales, degrees = literal_posterior(rows[0], shapes)
    found = fit_spectrum(rows + 50 * shapes.sum(0), lengths, np.array([[t, 2 * t, *shapes[1:]]]))
    assert_allclose(found.weights[0], weights, atol=1e-9)
    assert_allclose(found.scales[0], scales)
    assert found.degrees[0] == degrees == 86


def test_a_constant_contrast_has_the_variance_of_a_sum():
    rows, lengths = noise(80, 2)
    posterior, ones = fit_spectrum(rows, lengths), np.c_[np.ones((2, 80)), [np.nan, 7.0]]
    variance, degrees = posterior.long_run_variance()
    assert_allclose(posterior.contrast_variance(ones, lengths), [80 * variance, degrees])


@pytest.mark.parametrize("shape", [(1, 5, 3), (4, 128, 16), (8, 30, 37)])
def test_weighted_sums_are_a_product_of_matrices_whatever_the_other_rows(shape):
    rng, (count, inner, width) = np.random.default_rng(0), shape
    rows, table = rng.normal(size=(count, inner)), rng.normal(size=(inner, width))
    rows[::2, inner // 2 :] = 0
    found = weighted_sums(rows, table)
    np.testing.assert_allclose(found, rows @ table, atol=1e-12)
    assert (found[-1:] == weighted_sums(rows[-1:], table)).all()
