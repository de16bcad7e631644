"""Each flag is raised by its own cause, and plain noise raises none."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

from ustat_accessor.core.data.block import Block
from ustat_accessor.core.data.times import Times
from ustat_accessor.core.diagnostics import Allowance, Caution, find_cautions
from ustat_accessor.core.diagnostics.packed import Packed
from ustat_accessor.inputs import times_of
from ustat_accessor.results.caution import caution_words, warn_of_cautions

N, COUNT = 600, 100
T = np.arange(N)
BEARS = Allowance(persistence=0.85)
DAYS = pd.date_range("2001", periods=2 * N)


def noise(coefficient=0.0, n=N, seed=0):
    return lfilter([1], [1, -coefficient], np.random.default_rng(seed).normal(size=(COUNT, n)))


def flags_of(rows, index=None, allowance=BEARS, influence=lambda rows: rows, **options):
    rows = np.asarray(rows, float)
    times = Times.counting(rows.shape[1]) if index is None else times_of(index)
    order = np.argsort(np.isnan(rows), axis=1, kind="stable")
    packed, lengths = np.nan_to_num(np.take_along_axis(rows, order, 1)), (rows == rows).sum(axis=1)
    block = replace(Block.of(rows), times=times)
    return find_cautions(block, influence(packed), lengths, allowance, **options)


PLAIN = {
    "white": (noise(), None),
    "AR 0.5 on business days": (noise(0.5), pd.bdate_range("2001", periods=N)),
    "monthly": (noise(0.3), pd.date_range("1950", periods=N, freq="MS")),
    "counts": (np.random.default_rng(0).poisson(2, (COUNT, N)), None),
    "rounded": (np.round(noise(0.5)), None),
    "0 or 1": (noise(0.5) > 0.5, None),
    "rain": (np.maximum(noise(0.5), 0) ** 2, DAYS[:N]),
    "a small step": (noise() + (T > 200), None),
    "a huge step": (noise(0.5) + 100 * (T > 500), DAYS[:N]),
    "three steps": (noise() + 5.0 * (T // 150 == 1) + 9 * (T > 450), None),
    "a step with no noise": (np.tile(1.0 * (T > 200), (COUNT, 1)), None),
    "missing at random": (np.where(noise(seed=1) > 0.5, np.nan, noise(0.3)), None),
    "a late start": (np.where(T < 300, np.nan, noise()), None),
}
CLEAR = {
    "a cycle": (Caution.SEASONAL, noise(0.3) + np.sin(T / 3), None),
    "three years": (Caution.SEASONAL, noise(0.5) + 3 * np.sin(T * np.pi / 91.3), DAYS[::2]),
    "a line": (Caution.TREND, noise(0.3) + T / 100, None),
    "a line with no noise": (Caution.TREND, np.tile(0.1 * T, (COUNT, 1)), None),
    "a curve": (Caution.TREND, noise() + (T / 200) ** 2, None),
    "prices": (Caution.WANDERING, 100 * np.exp(noise(1) / 100), None),
    "prices with a bad tick": (Caution.WANDERING, noise(1) + 300 * (T == 99), None),
    "AR 0.9": (Caution.SLOW_NOISE, noise(0.9, 3000), None),
    "weekly values": (Caution.HELD_VALUES, np.repeat(noise(), 7, axis=1), None),
    "a long gap": (Caution.UNEVEN_TIME, np.where(abs(T - 300) < 60, np.nan, noise()), None),
    "a change of pace": (Caution.UNEVEN_TIME, noise(), DAYS[:900:3].append(DAYS[900:])),
}


@pytest.mark.parametrize("case", PLAIN)
def test_plain_series_are_not_flagged(case):
    assert np.mean(flags_of(*PLAIN[case]) > 0) <= 0.05


@pytest.mark.parametrize("case", CLEAR)
def test_a_clear_case_has_its_own_flag_alone_unless_allowed_for(case):
    flag, rows, index = CLEAR[case]
    assert np.mean(flags_of(rows, index) == flag) >= 0.8
    assert not np.any(flags_of(rows, index, replace(BEARS, flags=flag)) & flag)


@pytest.mark.parametrize("fits_spectrum", [False, True])
def test_volatility_clustering_matters_to_the_spread_and_not_to_the_mean(fits_spectrum):
    returns, variance = noise(n=1300).T, np.ones(COUNT)
    for day in returns:
        day *= np.sqrt(variance)
        variance = 0.013 + 0.102 * day**2 + 0.885 * variance
    rows, allowance = returns[300:].T, Allowance(fits_spectrum=fits_spectrum)
    assert np.mean(flags_of(rows, None, allowance, np.square) == Caution.SLOW_NOISE) >= 0.8
    assert np.mean(flags_of(rows, None, allowance) > 0) <= 0.05


def test_residuals_stand_in_for_the_columns():
    rows = noise() + np.abs(T % 200 - 100.0) + T
    drift = Caution.TREND | Caution.WANDERING
    allowance = Allowance(Caution.SEASONAL | Caution.SLOW_NOISE)
    assert np.all(flags_of(rows, None, allowance) & drift)
    assert np.mean(flags_of(rows, None, allowance, residuals=noise()) > 0) <= 0.05


def test_short_series():
    rows = np.where(np.array([[0], [19], [20]]) > T, noise()[:3], np.nan)
    assert flags_of(rows, None, Allowance(shortest=20)).tolist() == [0, Caution.SHORT, 0]
    assert flags_of(rows, None, Allowance(persistence=0)).tolist() == [0, 32, 32]


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_flags_depend_on_no_neighbour_and_no_unit(unit):
    cases = [case[1][:2] for case in CLEAR.values() if case[1].shape[1] == N]
    rows = np.vstack([*cases, PLAIN["a late start"][0][:2]])
    alone = [flags_of(row[None])[0] for row in rows]
    assert flags_of(rows * unit).tolist() == alone


def test_cosine_power_is_that_of_the_literal_cosines():
    rows, lengths = noise(1)[:3], np.array([600, 417, 64])
    power = Packed.of_padded(rows, lengths).cosine_power(48)[:, :6]
    for row, n, found in zip(rows, lengths, power, strict=True):
        waves = np.cos(np.pi * np.outer(np.arange(1, 7), np.arange(n) + 0.5) / n)
        np.testing.assert_allclose(
            found**0.5, abs(waves @ row[:n]) * (2 / n) ** 0.5, atol=0.5, rtol=0.01
        )


def result_with(flags, **attributes):
    status = np.zeros(len(flags), np.int8)
    return xr.Dataset({"caution": ("s", flags), "status": ("s", status)}, attrs=attributes)


def test_one_warning_counts_each_cause_and_names_its_cure():
    with pytest.warns(UserWarning, match="3 of 4 series") as caught:
        warn_of_cautions(result_with([1, 9, 4, 0], verb="change_test", method="hat"))
    (text,) = (str(warning.message) for warning in caught)
    for part in ("2 seasonal", "season='auto'", "1 wandering", "differences", "'calibrated'"):
        assert part in text
    assert caution_words(np.array([9, 0, np.nan])).tolist() == ["seasonal, slow_noise", "", ""]


def test_chance_flags_in_a_wide_panel_draw_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warn_of_cautions(result_with([1, 8] + [0] * 998))
        warn_of_cautions(result_with([2] * 25 + [0] * 975, verb="change_points"))
    with pytest.warns(UserWarning, match="25 trend"):
        warn_of_cautions(result_with([2] * 25 + [0] * 975, verb="change_test"))
    with pytest.warns(UserWarning, match="1 held_values"):
        warn_of_cautions(result_with([16] + [0] * 999))
