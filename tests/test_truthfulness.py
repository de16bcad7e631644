"""Every number of a finding is true of the data, and steady data of any kind have no findings."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import ustat_accessor as ustat
from benchmarks import real_tables
from benchmarks.studies.truthfulness import faults

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def daily(values):
    return pd.DataFrame(values, pd.date_range("2020", periods=len(values)))


def monthly(values):
    return pd.DataFrame(values, pd.date_range("2000", periods=len(values), freq="MS"))


def told(data, include="significant", **options):
    return data.ustat.scan(**options).ustat.summary(include=include)


def awkward(rng, n=240):
    """Steps, bends and cycles, in noise that is slow, multiplicative, counted or spiky."""
    t = np.arange(n)
    level = 20 + sum(rng.normal(0, 8) * (t >= at) for at in rng.integers(10, n - 10, 2))
    level = np.maximum(level + rng.normal(0, 0.1) * (t - rng.integers(n)).clip(0), 0)
    level = level * (1 + rng.choice([0, 0.5]) * np.sin(t * np.pi / 6))
    slow = lfilter([1], [1, -rng.choice([0, 0.7, 1])], rng.normal(size=n))
    values = [level + slow, level * np.exp(slow / 10), rng.poisson(level / rng.choice([1, 20]))]
    return values[rng.integers(3)] + 500.0 * (t == rng.integers(5 * n))


def test_what_is_told_of_awkward_series_agrees_with_their_data(rng):
    data = monthly(np.transpose([awkward(rng) for _ in range(120)]))
    failed = [checks for *_, checks in faults(data, data.ustat.scan())]
    assert len(failed) > 200
    assert np.mean([not checks for checks in failed]) >= 0.98
    assert not {"in range", "interval"} & {check for checks in failed for check in checks}


def test_scan_and_change_points_tell_the_same_story(rng):
    data = monthly(np.transpose([awkward(rng) for _ in range(30)]))
    scanned = data.ustat.scan()
    found = data.ustat.change_points("mean", include="visible", max_changes=20)
    for name in ("change_index", "before", "after", "pvalue", "difference_lower"):
        of_level = scanned[name].values[scanned.what.isin([1, 2])]
        assert_array_equal(of_level, found[name].values[found.visible])
    both = [data.ustat.regimes(result, include="visible") for result in (scanned, found)]
    is_whole = (scanned.visible | ~scanned.what.isin([1, 2])).all("change").values
    assert is_whole.mean() > 0.8
    assert_allclose(*(each["fitted"].loc[:, is_whole] for each in both), atol=1e-9)


@pytest.mark.parametrize("wild", [9999, -1e30])
@pytest.mark.parametrize("verb", ["scan", "change_points"])
def test_an_outlier_moves_no_size_and_is_mentioned(verb, wild, rng):
    values = 100 + 2 * rng.normal(size=400) + 4 * (np.arange(400) >= 200)
    values[50] = wild
    result = getattr(ustat, verb)(daily(values), *["mean"] * (verb != "scan"))
    (row,) = result.ustat.summary().itertuples()
    assert (row.before, row.after) == pytest.approx((100, 104), abs=0.5)
    assert "leaves out an outlier of" in row.text
    assert "on 20 Feb 2020" in row.text
    assert (result.n_outliers.item(), result.extreme_value.item()) == (1, wild)
    assert ustat.estimate(values, "mean").estimate == pytest.approx(values.mean())


@pytest.mark.parametrize("dropout", [10, 12, 13])
def test_an_outlier_moves_no_date(dropout, rng):
    values = 100 + rng.normal(size=(200, 20)) - 20 * (np.arange(200) >= 16)[:, None]
    values[dropout] = 0
    assert (ustat.change_points(values, "mean").change_index[:, 0] == 16).all()


def test_a_cycle_is_gone_when_the_series_is_zero(rng):
    t = np.arange(204)
    values = ((t < 78) * 1000 * ((t % 12 + 1) / 12) ** 2 * rng.gamma(20, 1 / 20, 204)).round()
    (row,) = told(monthly(values), "visible").itertuples()
    assert (row.change_time, row.after) == (pd.Timestamp("2006-07"), 0)
    assert "fell to 0" in row.text


def test_a_cycle_shrinks_with_its_level(rng):
    t = np.arange(240)[:, None]
    level = np.where(t < 150, 1000, 100) * (1 + 0.6 * np.sin(t * np.pi / 6))
    rows = told(monthly(level * np.exp(0.05 * rng.normal(size=(240, 10)))))
    assert rows.what.tolist() == ["level"] * 10
    assert_allclose(rows[["before", "after"]], [[1000, 100]] * 10, rtol=0.2)


def test_steady_growth_is_one_trend_at_its_rate(rng):
    values = 50 * 1.01 ** np.arange(240) * np.exp(0.02 * rng.normal(size=240))
    (row,) = told(monthly(values), "visible").itertuples()
    assert "rose by 13% per year" in row.text
    fitted = monthly(values).ustat.regimes(monthly(values).ustat.scan())["fitted"]
    assert_allclose(fitted[0], 50 * 1.01 ** np.arange(240), rtol=0.01)


@pytest.mark.parametrize("zeros", [10, 14, 20])
def test_two_values_and_then_zeros(zeros):
    result = ustat.change_points(np.r_[47, 44, np.zeros(zeros)], "mean").dropna("change")
    assert (result.change_index.item(), result.before.item(), result.after.item()) == (2, 45.5, 0)


@pytest.mark.parametrize("kernel", ["mean", "median", "rank"])
def test_an_exact_bend_is_a_change_of_slope(kernel):
    rows = ustat.change_points(0.1 * np.maximum(np.arange(400) - 200, 0), kernel).ustat.summary()
    assert (rows.what.item(), rows.change_time.item()) == ("slope", 200)


@pytest.mark.parametrize("title", ["Computer Systems", "Federal, Except", "Temporary Help"])
def test_the_fit_of_an_industry_follows_its_employment(title):
    jobs = real_tables.jobs().filter(like=title).iloc[:, :1]
    result = jobs.ustat.scan()
    fitted = jobs.ustat.regimes(result, include="visible")["fitted"]
    assert fitted.iloc[-1].item() == pytest.approx(jobs.iloc[-12:].mean().item(), rel=0.08)
    rows = result.ustat.summary(include="visible").query("what == 'level'")
    recession = rows[rows.change_time.between("2008-06", "2009-03")]
    assert title != "Temporary Help" or (recession.after < 0.8 * recession.before).item()


def test_a_visible_step_is_not_drawn_where_the_data_are_far_from_it():
    jobs = real_tables.jobs().filter(like="Computer Systems")
    rows = jobs.ustat.scan().ustat.summary(include="visible")
    bust = rows[rows.change_time.between("2001", "2004")]
    assert len(bust)
    steps = bust[bust.what == "level"][["before", "after"]]
    assert (steps > 0.95 * jobs["2001":"2004"].min().item()).all(axis=None)


STEADY = {
    "rare counts": lambda rng, shape: rng.poisson(0.03, shape),
    "counts": lambda rng, shape: rng.poisson(5, shape),
    "nearly always one": lambda rng, shape: rng.random(shape) < 0.98,
    "rounded": lambda rng, shape: rng.normal(20 + 3 * (np.indices(shape)[0] % 7 > 4), 0.2).round(),
    "two clusters": lambda rng, shape: rng.normal(40 + 30 * (rng.random(shape) < 0.3), 0.3),
    "a rare cluster": lambda rng, shape: rng.normal(40 + 30 * (rng.random(shape) < 0.06), 0.3),
}


@pytest.mark.parametrize("kind", STEADY)
def test_steady_data_of_any_distribution_keep_the_error_rate(kind, rng):
    data = daily(STEADY[kind](rng, (365, 150)))
    assert (data.ustat.change_points("mean").n_changes > 0).mean() <= 0.08
    assert told(data).empty


def test_a_change_in_rare_counts_is_still_found(rng):
    counts = rng.poisson(np.repeat([0.03, 0.3], 200)[:, None], (400, 40))
    result = ustat.change_points(counts, "mean").isel(change=0)
    assert (abs(result.change_index - 200) <= 30).mean() >= 0.8
    assert_allclose([result.before.median(), result.after.median()], [0.03, 0.3], rtol=0.25)


def test_a_counter_at_a_steady_rate_is_a_trend(rng):
    rows = told(daily(1000 + rng.poisson(5, (400, 30)).cumsum(axis=0)))
    assert (rows.what == "trend").sum() >= 29
    assert len(rows) <= 31
    assert_allclose(rows.slope.dropna(), 5 * 365.25, rtol=0.1)


def test_a_cycle_that_comes_early_is_named(rng):
    t = np.arange(240)
    rows = told(monthly(10 * np.sin((t + 4 * (t >= 216)) * np.pi / 6) + rng.normal(size=240)))
    assert set(rows.caution) == {"seasonal"}


def test_a_smooth_wave_with_a_step_has_one_change(rng):
    t = np.arange(800)
    data = pd.Series(np.sin(t / 90) + 6 * (t >= 300) + 0.001 * rng.normal(size=800))
    assert told(data).query("what != 'spread'").change_time.tolist() == [300]
    assert data.ustat.change_points("mean").change_index.dropna("change").item() == 300


@pytest.mark.parametrize("coefficient", [0, 0.5])
def test_the_series_pvalue_is_about_uniform(coefficient, rng):
    values = lfilter([1], [1, -coefficient], rng.normal(size=(200, 800)), axis=0)
    pvalues = ustat.change_points(values, "mean").series_pvalue
    assert 0.02 <= (pvalues < 0.05).mean() <= 0.07
    assert 0.10 <= (pvalues < 0.2).mean() <= 0.25


@pytest.mark.parametrize("events", [[26, 135, 243, 329, 364], [22, 77, 83, 84, 139, 360, 363]])
def test_a_rare_event_in_the_last_rows_is_no_change(events):
    counts = pd.Series(np.isin(np.arange(365), events).astype(int))
    assert counts.ustat.change_points("mean").series_pvalue > 0.05


def test_a_product_that_is_withdrawn_has_no_change_of_spread_then(rng):
    t = np.arange(204)[:, None]
    sales = (t < 78) * 1000 * ((t % 12 + 1) / 12) ** 2 * rng.gamma(20, 1 / 20, (204, 60))
    months = pd.period_range("2000", periods=204, freq="M")
    told = pd.DataFrame(sales.round(), months).ustat.scan().ustat.summary()
    assert (told.after == 0).sum() == 60
    assert not ((told.what == "spread") & (told.change_time >= months[72])).any()


@pytest.mark.parametrize(("seed", "column"), [(6, 21), (23, 80), (43, 70), (48, 36)])
def test_five_rare_events_in_a_row_are_no_finding_among_a_hundred_series(seed, column):
    counts = np.random.default_rng(seed).poisson(0.1, (400, 100))
    assert "11111" in "".join(map(str, counts[:, column]))
    assert not pd.DataFrame(counts).ustat.scan().significant[column].any()
