"""`season`, `caution` and the one warning, in the verbs that test or give an interval."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import ustat_accessor as ustat
from tests.helpers import assert_survives_saving, call, nothing_computed
from ustat_accessor.core.diagnostics import Caution
from ustat_accessor.results.schema import recorded_season
from ustat_accessor.simulate import AR1, Change, panel

VERBS = ["change_test", "conf_int", "process", "panel_test"]


def warnings_from(work):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        work()
    return caught


@pytest.mark.parametrize(
    ("verb", "method"),
    [("change_test", "check"), ("conf_int", "normal"), ("conf_int", "bootstrap")],
)
def test_persistent_series_get_one_warning_with_a_count_and_the_cure(verb, method):
    data = panel(200, 5, model=AR1(0.85), rng=0)
    data[:, 3:] = panel(200, 2, rng=0).values
    (warning,) = warnings_from(lambda: getattr(data.ustat, verb)("mean", method=method))
    assert "3 of 5 series" in str(warning.message)
    assert "method='calibrated'" in str(warning.message)
    assert warning.filename == __file__


@pytest.mark.parametrize("verb", ["change_test", "conf_int"])
@pytest.mark.parametrize("kernel", ["mean", "variance"])
@pytest.mark.parametrize("n", [50, 100])
def test_a_wide_panel_of_independent_series_gets_none(verb, kernel, n):
    data = panel(n, 2000, rng=0)
    assert not warnings_from(lambda: getattr(data.ustat, verb)(kernel, n_resamples=39))


def test_a_large_change_is_not_taken_for_persistence():
    data = panel(100, 20, changes=Change(50, mean=20), rng=0)
    assert not warnings_from(lambda: data.ustat.change_test("mean"))


def test_the_cure_and_lazy_calls_get_none():
    data = panel(200, 5, model=AR1(0.8), rng=0)
    assert not warnings_from(lambda: data.ustat.change_test("mean", method="calibrated"))
    assert warnings_from(lambda: data.ustat.change_test("mean"))
    assert not warnings_from(lambda: data.chunk().ustat.change_test("mean").compute())


@pytest.mark.parametrize("verb", ["change_test", "conf_int"])
def test_series_too_short_for_the_method_get_one_even_if_independent(verb):
    data = panel(100, 30, rng=0)
    data[20:, :3] = float("nan")
    (warning,) = warnings_from(lambda: getattr(data.ustat, verb)("mean", n_resamples=39))
    assert "3 short" in str(warning.message)
    assert "differences" not in str(warning.message)


def test_a_random_walk_is_told_to_be_differenced():
    (warning,) = warnings_from(lambda: panel(500, model=AR1(1), rng=0).ustat.change_test("mean"))
    assert "take differences" in str(warning.message)


@pytest.fixture
def monthly():
    """Twenty years: plain noise, a strong cycle, and prices."""
    noise = np.random.default_rng(0).normal(size=(240, 3))
    noise[:, 1] += 10 * np.sin(np.arange(240) * np.pi / 6)
    noise[:, 2] = noise[:, 2].cumsum()
    months = pd.date_range("2000", periods=240, freq="MS")
    return xr.DataArray(noise, {"time": months, "site": ["plain", "cycle", "prices"]})


@pytest.mark.parametrize("verb", VERBS)
def test_each_cause_is_flagged_and_all_share_one_warning(monthly, verb):
    with pytest.warns(UserWarning, match="1 seasonal.*season=.*1 wandering") as caught:
        result = call(verb, monthly, "mean")
    assert len(caught) == 1
    assert result.caution.values.tolist() == [0, Caution.SEASONAL, Caution.WANDERING]
    assert set(result.ustat.to_frame().caution) == {"", "seasonal", "wandering"}


@pytest.mark.filterwarnings("ignore:The result may mislead")
@pytest.mark.parametrize("season", ["year", "auto", [12]])
@pytest.mark.parametrize("verb", VERBS)
def test_season_clears_its_flag_lazily_too(monthly, verb, season):
    eager = call(verb, monthly, "mean", season=season)
    assert eager.caution.sel(site="cycle") == 0
    assert recorded_season(eager) == np.ravel(season).tolist()
    with nothing_computed():
        lazy = call(verb, monthly.chunk(time=100, site=1), "mean", season=season)
    xr.testing.assert_allclose(lazy.compute(), eager)


def test_a_step_under_a_cycle_is_found_and_sized_in_the_datas_units(monthly):
    data = 100 + monthly.sel(site="cycle") + 1.5 * (np.arange(240) >= 140)
    result = data.ustat.change_test("mean", season="year", rng=0)
    assert result.pvalue < 0.01
    assert abs(result.change_index - 140) <= 3
    assert_allclose([result.before, result.after], [100, 101.5], atol=0.25)
    assert_survives_saving(result)


def test_a_cycle_that_the_axis_cannot_show_is_refused_at_the_door(monthly):
    for season, message in [("day", "define no day"), (200, "fewer than 2"), ("yearly", "must be")]:
        with nothing_computed(), pytest.raises(ValueError, match=message):
            monthly.chunk().ustat.change_test("mean", season=season)


def test_a_kernels_hint_joins_the_warning():
    short_and_tied = np.random.default_rng(0).integers(2, size=(20, 2))
    (warning,) = warnings_from(lambda: ustat.change_test(short_and_tied, "kendall"))
    assert "'tau_b'" in str(warning.message)
    assert "1 short" in str(warning.message)


@pytest.mark.parametrize("options", [{"weights": "parzen"}, {"n_resamples": 999}])
def test_an_option_that_the_method_ignores_warns_even_at_its_default(monthly, options):
    with pytest.warns(UserWarning, match=f"no use for `{next(iter(options))}`"):
        monthly.sel(site="plain").ustat.change_test("mean", method="selfnorm", **options)


@pytest.mark.parametrize("kernel", ["mean", "median"])
def test_a_picture_draws_the_process_that_was_tested_and_warns_no_more(monthly, kernel):
    data = monthly.sel(site="cycle")
    result = data.ustat.change_test(kernel, method="asymptotic", season="year")
    assert not warnings_from(lambda: data.ustat.plot(result))
    assert_allclose(abs(plt.gcf().axes[-1].lines[0].get_ydata()).max(), result.statistic)
    plt.close("all")


@pytest.mark.filterwarnings("ignore:The result may mislead")
@pytest.mark.parametrize("verb", ["monitor", "trend_test"])
def test_slow_noise_that_a_verb_bears_is_not_called_wandering(verb):
    moves = np.random.default_rng(0).normal(size=(100, 300))
    slow = moves.copy()
    for row in range(1, 100):
        slow[row] += 0.8 * slow[row - 1]
    steady, walks = (
        (getattr(ustat, verb)(data, "mean").caution & int(Caution.WANDERING) > 0).mean()
        for data in (slow, moves.cumsum(axis=0))
    )
    assert steady < 0.2
    assert walks > 0.93


@pytest.mark.filterwarnings("ignore:The result may mislead")
@pytest.mark.parametrize("verb", ["change_test", "change_points"])
def test_a_series_that_wanders_is_not_also_said_to_have_slow_noise(verb):
    flags = getattr(ustat, verb)(panel(200, 60, model=AR1(0.97), rng=0), "mean").caution.values
    wanders = flags & int(Caution.WANDERING) > 0
    assert wanders.any()
    assert not np.any(flags[wanders] & int(Caution.SLOW_NOISE))
