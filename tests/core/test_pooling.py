"""`panel_test`: its cells and flips against the formulas, and the whole on simulated panels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft

import ustat_accessor as ustat
from tests.core.test_dependence import literal_cosines, literal_posterior
from ustat_accessor.core.bootstrap.multipliers import GivenMultipliers
from ustat_accessor.core.data.block import Block
from ustat_accessor.core.dependence.spectra import spectra
from ustat_accessor.core.kernels import KERNELS
from ustat_accessor.core.panel_test import pool_block
from ustat_accessor.simulate import AR1, GARCH, Change, panel


def whitened(x):
    cosines = literal_cosines(x)
    cosines /= np.sqrt(spectra().variances[: len(cosines), literal_posterior(x)[0].argmax()])
    return fft.idct(np.r_[0, cosines], n=len(x), norm="ortho")


def literal_flips(row, multipliers):
    """The fits of the steps (split, replicate), and the replicates' scores."""
    times, n_time = np.flatnonzero(~np.isnan(row)), len(row)
    n, white, width = len(times), whitened(row[times]), int(np.ceil(n_time / 32))
    while len(set(times // width)) < 10:
        width = int(np.ceil(width / 2))
    cells = [np.flatnonzero(times // width == cell) for cell in np.unique(times // width)]
    j = np.arange(1, np.clip(min(n // 10, len(cells) // 2), 3, 8) + 1)
    cosines = 0
    for places in cells:
        start = times[places[0]] // width * width
        signs = np.sign(multipliers[:, start : start + width].sum(axis=1))
        cosines += (
            np.outer(np.cos(np.pi * j * (places.mean() + 0.5) / n), signs) * white[places].sum()
        )
    fits, squares = np.zeros((31, len(multipliers))), np.sum(cosines**2, axis=0)
    for i in range(31):
        if 0 < (share := np.mean(times < (i + 1) * n_time // 32)) < 1:
            step = np.sin(np.pi * share * j) / j
            fit = len(j) * (step @ cosines) ** 2 / (step @ step) / squares
            fits[i] = 2 * np.sqrt(share * (1 - share)) * (fit - 1)
    return fits, (1 - len(j)) * np.log(1 - cosines[0] ** 2 / squares)


@pytest.mark.parametrize("n", [60, 150])
def test_the_flips_follow_their_formulas_on_a_ragged_panel(n):
    data = panel(n, 4, model=AR1(0.4), df=5, rng=n).values.T.copy()
    data[1, : n // 4] = data[2, [7, 8, n - 1]] = data[3, 15:] = np.nan
    xi = np.random.default_rng(0).normal(size=(35, n))
    _, pool = pool_block(KERNELS["mean"].fit(Block.of(data)), GivenMultipliers(xi), 1)
    fits, scores = zip(
        *(literal_flips(row, np.r_[np.ones((1, n)), xi]) for row in data), strict=True
    )
    assert_allclose(pool.step_fits, np.sum(fits, axis=0), atol=0.15)
    assert_allclose(pool.maxima, np.max(scores, axis=0)[1:], atol=0.02, rtol=0.03)
    assert pool.score_counts.sum() == 4 * 35


def test_a_shared_factor_does_not_pass_for_a_common_change():
    noise = panel(100, 60 * 21, model=AR1(0.5), rng=1).values.reshape(100, 60, 21)
    results = [
        ustat.panel_test(noise[:, i, 1:] + 2 * noise[:, i, :1], "mean", n_resamples=99, rng=i)
        for i in range(60)
    ]
    pvalues = np.array([result.pvalue.item() for result in results])
    assert np.sum(pvalues <= 0.05) <= 7
    assert 0.35 < pvalues.mean() < 0.65
    assert sum(result.pvalue_adjusted.min().item() <= 0.05 for result in results) <= 7


def test_a_weak_common_change_is_found_and_dated_in_a_ragged_panel():
    data = panel(200, 100, changes=Change(130, mean=0.3), rng=2).values
    data[:60, ::2] = data[:, 5] = np.nan
    result = ustat.panel_test(data, "mean", rng=0)
    assert (ustat.change_test(data, "mean", rng=0).pvalue <= 0.05).mean() < 0.45
    assert result.pvalue <= 0.002
    assert abs(result.change_index - 130) <= 3
    assert_array_equal(np.flatnonzero(result.pvalue_adjusted.isnull()), [5])


def test_a_lone_change_is_traced_to_its_series():
    data = panel(200, 50, changes=Change(70, scale=1 + 3 * (np.arange(50) == 9)), rng=3)
    result = data.ustat.panel_test("gini", rng=0)
    assert result.pvalue <= 0.01
    assert abs(result.change_index - 70) <= 10
    assert_array_equal(np.flatnonzero(result.pvalue_adjusted <= 0.05), [9])


def test_copies_of_a_series_are_no_more_evidence_than_one():
    x = panel(100, changes=Change(50, mean=0.4), rng=4).values
    one, many = (ustat.panel_test(np.tile(x, copies), "mean", rng=0) for copies in (1, 30))
    assert_allclose(many.pvalue, one.pvalue)
    assert_allclose(many.pvalue_adjusted, one.pvalue_adjusted.item())


def test_the_adjusted_pvalue_of_independent_series_is_bonferronis():
    data = panel(200, 40, changes=Change(100, mean=0.9 * (np.arange(40) == 3)), rng=1)
    alone = data.ustat.change_test("mean", method="calibrated").pvalue[3]
    adjusted = data.ustat.panel_test("mean", n_resamples=9999, rng=0).pvalue_adjusted[3]
    assert 1e-5 < alone < 0.005
    assert_allclose(adjusted, 40 * alone, rtol=0.25)


@pytest.mark.parametrize("kernel", ["mean", "gini"])
def test_slow_noise_in_every_series_does_not_add_up_to_a_change(kernel):
    if kernel == "mean":
        noise = np.sqrt(0.19) * panel(200, 1200, model=AR1(0.9), rng=0) + panel(200, 1200, rng=1)
    else:
        noise = panel(200, 1200, model=GARCH(), rng=0)
    panels = np.split(noise.values, 30, axis=1)
    pvalues = [ustat.panel_test(x, kernel, n_resamples=99, rng=0).pvalue.item() for x in panels]
    assert np.sum(np.array(pvalues) <= 0.05) <= 5
