"""One event is one finding, at one error rate, whatever form the data take."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import false_discovery_control

import ustat_accessor  # noqa: F401
from ustat_accessor.core.scan.findings import Basis, What

N = 500
DAYS, T = pd.date_range("2024-01-01", periods=N), np.arange(N)
LATE = T >= 300
WEEK = np.array([3, 2, 1, 0, -1, -6, 1.0])[T % 7]


def noise(seed, n_series=None):
    return np.random.default_rng(seed).normal(size=N if n_series is None else (N, n_series))


@pytest.fixture(scope="module")
def table():
    z = noise(1, 9).T
    columns = {
        "step": 100 + WEEK + z[0] - 5 * LATE,
        "spread": 20 + z[1] * np.where(LATE, 3, 1),
        "trend": z[2] + T / 100,
        "bend": z[3] + (T - 300).clip(0) / 25,
        "volatile": 50 * np.exp(np.cumsum(z[4] * np.where(LATE, 0.03, 0.01))),
        "price": 50 * np.exp(np.cumsum(z[5] * 0.01)),
        "walk": np.cumsum(z[6]) - 3,
        "weekly": WEEK + z[7],
        "plain": z[8],
    }
    return pd.DataFrame(columns, DAYS)


@pytest.fixture(scope="module")
def found(table):
    return table.ustat.scan()


def events(data, **options):
    rows = data.ustat.scan(**options).ustat.summary()
    return sorted(zip(rows.series, rows.what, strict=True))


def kinds(values, **options):
    return [what for _, what in events(pd.DataFrame({"x": values}, DAYS), **options)]


def test_each_event_is_one_finding_of_its_own_kind(found):
    rows = found.ustat.summary().set_index("series")
    wanted = {"step": "level", "spread": "spread", "trend": "trend", "bend": "slope"}
    assert sorted(rows.what.items()) == sorted((wanted | {"volatile": "spread"}).items())
    assert (abs(rows.change_time.drop("trend") - DAYS[300]) < pd.Timedelta(days=40)).all()
    both = rows[["before", "after"]]
    np.testing.assert_allclose(both.loc["step"], [100, 95], atol=0.2)
    np.testing.assert_allclose(both.loc["spread"], [1, 3], rtol=0.15)
    np.testing.assert_allclose(both.loc["volatile"], [0.01, 0.03], rtol=0.15)
    np.testing.assert_allclose(both.loc["trend"], [0, 5], atol=0.3)
    np.testing.assert_allclose(both.loc["bend"], [0, 365.25 / 25], atol=1.5)
    assert rows.slope["trend"] == pytest.approx(3.65, rel=0.1)


def test_a_wandering_series_is_seen_through_its_moves_and_draws_no_caution(found):
    basis = found.basis.to_series()
    assert basis[basis > 0].to_dict() == {
        "volatile": Basis.LOG_RETURNS,
        "price": Basis.LOG_RETURNS,
        "walk": Basis.INCREMENTS,
    }
    assert not found.caution.any()
    assert "log returns" in found.ustat.summary().set_index("series").text["volatile"]


def test_a_walk_may_jump_drift_or_change_its_drift():
    moves = 0.01 * noise(14)
    split = pd.Series(100 * np.exp(moves.cumsum()) / np.where(LATE, 2, 1), DAYS)
    (row,) = split.ustat.scan().ustat.summary().itertuples()
    assert (row.what, row.change_time) == ("level", DAYS[300])
    assert (row.before, row.after) == pytest.approx((split.iloc[299], split.iloc[300]))
    assert kinds(np.exp(np.cumsum(moves + 0.003))) == ["trend"]
    assert kinds(np.exp(np.cumsum(moves + 0.008 * LATE))) == ["slope"]


def test_separate_events_in_one_series_are_all_found():
    assert kinds(noise(2) * np.where(T >= 150, 1, 3) + 6 * LATE) == ["level", "spread"]
    assert kinds(noise(3) + T / 50 - 6 * LATE) == ["level", "trend"]


def test_spread_that_follows_the_level_is_no_finding():
    counts = np.random.default_rng(4).poisson(np.where(LATE, 80, 10))
    assert kinds(counts) == ["level"]
    assert kinds((20 + T / 2) * (1 + 0.1 * noise(5))) == ["trend"]


def test_slow_swings_and_cycles_in_the_spread_are_no_change_in_it():
    from scipy.signal import lfilter

    result = pd.DataFrame(lfilter([1], [1, -0.8], noise(6, 60), axis=0)).ustat.scan()
    assert ((result.what == What.SPREAD) & (result.pvalue < 0.01)).sum() <= 2
    days = pd.date_range("2000", periods=2200)
    loud = np.exp(0.6 * np.cos(2 * np.pi * days.day_of_year / 365.25))
    winters = pd.Series(np.random.default_rng(7).normal(size=2200) * loud, days)
    assert events(winters) == []


def test_a_slow_swing_on_calmer_noise_is_no_rise_in_spread():
    values = np.where(LATE, 0.3 * noise(16) + 2 * np.sin(T / 3), noise(16))
    result = pd.Series(values, DAYS).ustat.scan(season=None)
    assert not ((result.what == What.SPREAD) & result.significant).any()


def test_a_spike_does_not_decide_the_spread():
    values = noise(8) * np.where(LATE, 3, 1)
    values[100] = 500
    rows = pd.Series(values, DAYS).ustat.scan().ustat.summary()
    (row,) = rows[rows.what == "spread"].itertuples()
    assert (row.before, row.after) == pytest.approx((1, 3), rel=0.2)


@pytest.mark.parametrize(
    ("values", "wanted"),
    [(0.1 + 0.7 * LATE, ["level"]), (0.3 * T + 1, ["trend"]), (WEEK + 0.1, [])],
)
def test_rounding_error_is_not_noise(values, wanted):
    assert kinds(values) == wanted


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_findings_do_not_depend_on_the_unit(table, scale):
    assert events(table * scale) == events(table)


def test_held_values_count_once():
    values = pd.Series(noise(9) + 3 * LATE, DAYS)
    result = values.where(DAYS.day_of_week < 5).ffill().ustat.scan()
    assert result.ustat.summary().what.tolist() == ["level"]
    assert result.caution == 0


def test_the_adjustment_is_benjamini_and_hochbergs_over_all_tests(table):
    found = table.drop(columns="bend").ustat.scan()
    tested = found.pvalue_adjusted.notnull().values
    pvalues = found.pvalue.values[tested]
    padded = np.r_[pvalues, np.ones(int(found.n_tests.sum()) - len(pvalues))]
    wanted = false_discovery_control(padded)[: len(pvalues)]
    np.testing.assert_allclose(found.pvalue_adjusted.values[tested], wanted)
    assert found.n_findings.sum() == found.significant.sum() == (wanted <= 0.05).sum()


def test_a_series_candidates_do_not_depend_on_its_neighbours(table, found):
    own = ["what", "pvalue", "change_index", "before", "after", "slope_after", "basis"]
    for name in ("step", "volatile", "trend"):
        xr.testing.assert_equal(table[[name]].ustat.scan()[own], found[own].sel(series=[name]))


def test_min_effect_and_max_changes(table):
    assert events(table, min_effect=4) == [("step", "level"), ("trend", "trend")]
    assert ("step", "level") not in events(table, min_effect="10%")
    stairs = pd.Series(noise(10) + 9 * (T // 100 % 2), DAYS)
    with pytest.warns(UserWarning, match="capped"):
        assert stairs.ustat.scan(max_changes=2).n_findings == 2


def test_series_that_cannot_be_scanned_stop_nothing(table):
    odd = {"empty": np.nan, "flat": 1.0, "brief": np.where(T < 3, T, np.nan)}
    data = table[["step"]].assign(**odd, infinite=np.where(T == 9, np.inf, noise(11)))
    result = data.ustat.scan(pairs="all")
    assert result.ustat.summary().series.tolist() == ["step"]
    assert result.n_tests.values.tolist() == [2, 0, 0, 0, 0]
    for part in (table[:0], table[:1], table[:6], table[[]]):
        assert part.ustat.scan().ustat.summary().empty


def test_a_long_table_needs_no_argument(table):
    wide = table[["step", "plain"]]
    long = wide.rename_axis("date").reset_index().melt("date", var_name="metric")
    wanted = [("step", "level")]
    assert events(long, values="value") == wanted
    assert events(long) == wanted
    assert events(long.set_index(["metric", "date"]).value) == wanted
    assert events(long.rename(columns={"date": "day"}).assign(day=[*T, *T])) == wanted
    coded = long.assign(metric=long.metric.map({"step": 7, "plain": 9}))
    assert events(coded) == [(7, "level")]
    with pytest.warns(UserWarning, match="text were left out: 'note'"):
        assert events(wide.assign(note="checked")) == wanted
    with pytest.raises(Exception, match="holds text"):
        wide.assign(plain="1,200").ustat.scan()


@pytest.fixture(scope="module")
def coupled():
    z = noise(15, 4).T
    second = np.where(LATE, 0.8 * z[0] + 0.6 * z[1], z[1])
    prices = {"a": np.exp(0.01 * z[0].cumsum()), "b": np.exp(0.01 * second.cumsum())}
    return pd.DataFrame(prices | {"c": z[2] + 5 * LATE, "d": z[3] + 5 * LATE}, DAYS)


def test_pairs_change_in_dependence_but_not_by_stepping_together(coupled):
    wanted = [("a ~ b", "dependence"), ("c", "level"), ("d", "level")]
    for pairs in ("all", [("a", "b")]):
        assert events(coupled, pairs=pairs, alpha=0.01) == wanted
    frame = coupled.ustat.scan(pairs="all", alpha=0.01).ustat.to_frame().droplevel("change")
    assert len(frame) == 4 + 6
    assert sorted(frame.what.dropna().items()) == wanted
    assert frame.loc["a ~ b", ["before", "after"]].tolist() == pytest.approx([0, 0.8], abs=0.12)


def test_a_cube_is_scanned_lazily_and_once(coupled, monkeypatch):
    from ustat_accessor.core.analyses import scan as analysis

    values = np.stack([coupled.values, noise(13, 4)], axis=-1)
    cube = xr.DataArray(values, {"time": DAYS, "name": list("abcd"), "lat": [10.0, 20.0]})
    eager, fit, sizes = cube.ustat.scan(pairs="all", across="name"), analysis.fit_level, []
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        lazy = cube.chunk(lat=1).ustat.scan(pairs="all", across="name")
    assert all(variable.chunks is not None for variable in lazy.data_vars.values())
    monkeypatch.setattr(analysis, "fit_level", lambda b, a: sizes.append(b.members) or fit(b, a))
    xr.testing.assert_identical(lazy.compute(), eager)
    sizes.clear()
    cube.chunk(lat=1).ustat.scan().compute()
    assert sum(map(len, sizes)) == 8
    assert len(eager.ustat.to_frame()) == 2 * (4 + 6)


@pytest.mark.parametrize("store", ["scipy", "zarr"])
@pytest.mark.filterwarnings("ignore:.*(Zarr|zarr|Consolidated)")
def test_it_saves_and_reopens(coupled, store, tmp_path):
    result, path = coupled.ustat.scan(pairs="all"), tmp_path / "scan"
    result.to_zarr(path) if store == "zarr" else result.to_netcdf(path, engine="scipy")
    reopened = xr.load_dataset(path, engine=store)
    assert reopened.ustat.summary().text.tolist() == result.ustat.summary().text.tolist()
    assert list(reopened.ustat.to_frame()) == list(result.ustat.to_frame())


@pytest.mark.parametrize(
    ("options", "words"),
    [({"pairs": "every"}, "'all'"), ({"across": "x"}, "pairs='all'"), ({"alpha": 5}, "alpha")],
)
def test_bad_options_name_the_cure(table, options, words):
    with pytest.raises(ValueError, match=words):
        table.ustat.scan(**options)


def test_a_scan_is_not_adjusted_twice(found):
    with pytest.raises(ValueError, match="already adjusted"):
        found.ustat.adjust()
