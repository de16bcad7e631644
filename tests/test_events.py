"""`events`: what it finds in tables with a known history, how it words that, and its inputs."""

import warnings

import dask.dataframe as dd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import ustat_accessor as ustat
from benchmarks import real_tables
from tests.helpers import assert_survives_saving
from ustat_accessor.core.events import history, pooled
from ustat_accessor.core.events.moves import Changes
from ustat_accessor.core.numerics.lanes import LANES
from ustat_accessor.core.panel_test.flips import Flips
from ustat_accessor.simulate import AR1

LEVEL, SLOPE, TREND, SPREAD, DEPENDENCE = 1, 2, 3, 4, 5


def noise(n, width, seed=0, level=100.0):
    values = level + np.random.default_rng(seed).normal(size=(n, width))
    names = [f"s{k:02}" for k in range(width)]
    return pd.DataFrame(values, pd.date_range("2024-01-01", periods=n), names)


def members(found, k=0):
    return np.flatnonzero(found.member[k]).tolist()


def first_sentence(found):
    return found.ustat.summary().text[0]


@pytest.fixture(scope="module")
def table():
    """Six series fall for good, four dip for 20 days, and one jumps."""
    data = noise(200, 12)
    data.iloc[120:, :6] -= [10, 10, 10, 10, 20, 30]
    data.iloc[40:60, 6:10] -= 25
    data.iloc[80:, 11] += 12
    return data


@pytest.fixture(scope="module")
def found(table):
    return table.ustat.events()


def test_changes_at_one_time_are_one_event_and_the_widest_comes_first(found):
    sure = found.isel(event=found.significant.values)
    assert [members(sure, k) for k in range(sure.sizes["event"])] == [
        [0, 1, 2, 3, 4, 5],
        [6, 7, 8, 9],
        [11],
    ]
    assert_array_equal(sure.change_index, [120, 40, 80])
    assert_array_equal(sure.end_index, [np.nan, 60, np.nan])
    assert_array_equal(sure.direction, [-1, -1, 1])
    assert_allclose(sure.difference[0, :6], [-10, -10, -10, -10, -20, -30], atol=0.5)
    assert_allclose(sure.total[1, 6:10], -25 * 20, rtol=0.04)
    assert sure.difference.notnull().equals(sure.member)
    assert sure.total[[0, 2]].isnull().all()


def test_the_sentences_give_the_date_the_members_and_the_sizes(found):
    fall, dip, jump = found.ustat.summary().text[:3]
    assert fall.startswith("30 Apr 2024: 6 of 12 series fell, typically by 10%; most in s05 (-30%)")
    assert fall.endswith("adjusted p < 0.001.")
    assert "; back by 1 Mar 2024;" in dip
    assert jump.startswith("21 Mar 2024: s11 rose by 12% (")


def test_a_gradual_event_is_one_and_two_sharp_ones_are_two():
    staggered, twice = noise(400, 24), noise(400, 24)
    for k in range(24):
        staggered.iloc[190 + k :, k] += 8
        twice.iloc[190 + 23 * (k % 2) :, k] += 8
    assert staggered.ustat.events(include="significant").n_series.values.tolist() == [24]
    found = twice.ustat.events(include="significant")
    assert sorted(zip(found.change_index.values, found.n_series.values, strict=True)) == [
        (190, 12),
        (213, 12),
    ]


def test_changes_spread_over_all_the_time_are_no_shared_event():
    data = noise(600, 40)
    for k in range(40):
        data.iloc[60 + 12 * k :, k] += 8
    assert data.ustat.events(include="significant").n_series.max() <= 2


def test_series_whose_fits_passed_over_an_event_still_join_it():
    data = noise(200, 12)
    data.iloc[120:, :8] -= 6
    scan = data.ustat.scan()
    scan.what[3:8] = 0
    found = data.ustat.events(scan)
    assert members(found) == list(range(8))
    assert_allclose(found.difference[0, :8], -6, atol=1.8)


def test_the_noise_of_a_large_table_neither_joins_nor_outranks_a_lone_change():
    data = ustat.simulate.panel(100, 300, model=AR1(0.3), rng=0).to_pandas()
    data.iloc[50:, 7] += 6
    found = data.ustat.events()
    assert found.sizes["event"] > 1
    assert members(found) == [7]


def test_steady_growth_is_one_line_and_ranks_below_a_shared_fall():
    data = noise(200, 20)
    data.iloc[:, :16] += np.linspace(0, 20, 200)[:, None]
    data.iloc[100:, 16:] -= 10
    found = data.ustat.events(include="significant")
    assert found.what.values.tolist() == [LEVEL, TREND]
    assert members(found, 1) == list(range(16))
    assert found.ustat.summary().text[1].startswith("Throughout: 16 of 20 series trended up")


def test_a_shared_bend_is_told_with_its_slopes():
    data = noise(300, 5).add(0.2 * np.minimum(np.arange(300), 150), axis=0)
    found = data.ustat.events(per="day")
    assert (found.what[0], found.direction[0], found.n_series[0]) == (SLOPE, -1, 5)
    assert_allclose(found.slope_before[0], 0.2, rtol=0.15)
    assert "all 5 series levelled off" in first_sentence(found)


def test_a_burst_of_volatility_is_an_episode():
    data = noise(600, 5, level=0)
    data.iloc[200:320] *= 5
    found = data.ustat.events()
    assert (found.what[0], found.n_series[0]) == (SPREAD, 5)
    assert_allclose([found.change_index[0], found.end_index[0]], [200, 320], atol=4)


def test_a_change_of_dependence_is_an_event_of_both_series():
    data = noise(400, 4, level=0)
    data.iloc[200:, 3] = 0.95 * data.iloc[200:, 1] + 0.3 * data.iloc[200:, 3]
    found = data.ustat.events(pairs="all", include="significant")
    assert (found.what[0], found.direction[0], members(found)) == (DEPENDENCE, 1, [1, 3])


def test_a_holiday_is_told_once_and_ranks_below_a_storm():
    data = noise(4 * 365, 8)
    data[(data.index.month == 7) & (data.index.day == 4)] -= 40
    data.loc["2025-02-10"] -= 30
    text = data.ustat.events(season=None).ustat.summary().text
    assert text[0].startswith("10 Feb 2025: all 8 series fell")
    assert text[0].endswith("too brief to test.")
    assert text.str.contains("4 Jul").sum() == 1
    assert "and about then in 3 other years" in text[text.str.contains("4 Jul")].item()


def test_a_shift_that_no_series_shows_alone_is_found_with_its_members():
    data = ustat.simulate.panel(500, 200, model=AR1(0.3), rng=0).to_pandas()
    data.iloc[300:, :20] += 0.47
    scan = data.ustat.scan()
    found = data.ustat.events(scan, include="significant")
    assert scan.significant.sum() < 10
    assert abs(found.change_index[0] - 300) <= 15
    assert found.member[0, :20].sum() >= max(14, 0.7 * found.n_series[0])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_recessions_lead_the_history_of_us_jobs():
    found = real_tables.jobs().ustat.events().ustat.summary()
    falls = found[(found.what == "level") & (found.direction == -1) & (found.n_series >= 25)]
    assert falls.change_time.dt.year.tolist()[:2] in ([2008, 2001], [2008, 2000])
    assert falls.index[0] < 3
    assert falls.n_series.iloc[0] >= 40


def pooled_moves(values, alpha):
    nothing = Changes(*[np.full((len(values), 1), np.nan)] * len(Changes._fields))
    read = history.read_history(values, values > 0, 1, values.shape[1])
    return pooled.pooled_moves(read, nothing, np.ones(len(values), bool), alpha)


def test_the_pooled_test_keeps_its_level_with_a_common_factor():
    values = ustat.simulate.panel(120, 21 * 80, model=AR1(0.5), rng=0).values.T.reshape(80, 21, -1)
    rate = np.mean([len(pooled_moves(x[1:] + x[0], 0.2)) > 0 for x in values])
    assert 0.03 <= rate <= 0.27


def test_a_faint_shared_trend_is_not_told_as_a_step():
    values = noise(300, 200).to_numpy().T.copy()
    values[:30] += np.linspace(0, 0.8, 300)
    moves = pooled_moves(values, 0.05)
    assert set(moves["what"]) == {TREND}


def test_rises_and_falls_follow_their_formula():
    rows = noise(96, 5, level=0).to_numpy().T.copy()
    rows[0, 48:] += 3
    flips = Flips(rows, np.full(5, 96), np.tile(np.arange(96), (5, 1)), 96, threshold=0.5)
    cosines = flips.terms.sum(axis=2)
    z = np.einsum("suj,sj->su", flips.steps, cosines / np.linalg.norm(cosines, axis=1)[:, None])
    sweep = flips.unflipped()
    assert z[0, 15] > 1.5
    for sums, sign in ((sweep.rises, 1), (sweep.falls, -1)):
        expected = (np.maximum(sign * z - 0.5, 0) ** 2).sum(axis=0)
        assert_allclose(sums, np.tile(expected[:, None], LANES), atol=1e-4)


def test_a_table_too_large_to_hold_is_averaged_in_bins(table, found, monkeypatch):
    monkeypatch.setattr(history, "_MOST_VALUES", 100)
    binned = table.ustat.events()
    assert binned.sizes["period"] == 50
    for name in ("change_index", "end_index", "member"):
        assert_array_equal(binned[name][:3], found[name][:3])
    assert_allclose(binned.total[1], found.total[1])


def test_members_are_told_by_their_keys_and_their_share_of_the_total():
    data = noise(120, 12) * np.r_[20, np.ones(11)]
    data.iloc[60:, :4] *= 0.8
    long = data.rename_axis(index="day", columns="code").stack().rename("sales").reset_index()
    number = long.code.str[1:].astype(int)
    long["store"] = number.map(dict(enumerate(["Alba", "Bree", "Cork", "Derry"] * 3))) + long.code
    long["region"] = np.where(number < 4, "north", "south")
    text = first_sentence(long.ustat.events(by=["code", "store", "region"], values="sales"))
    assert "4 of 12 series (all 4 with region north) fell" in text
    assert "Albas00 makes up 87% of the summed fall" in text


@pytest.fixture(scope="module")
def cube():
    values = np.random.default_rng(0).normal(size=(60, 5, 12))
    values[30:, 1:3, [0, 1, 11]] += 6
    values[:, 4, 5] = np.nan
    coords = {
        "time": np.arange(1960, 2020),
        "lat": np.arange(-20, 30, 10),
        "lon": np.arange(12) * 30,
    }
    return xr.DataArray(values, coords, name="sst", attrs={"units": "K"})


def test_a_patch_is_named_by_its_bounds_across_the_meridian(cube):
    found = cube.ustat.events()
    assert found.member.dims == ("event", "lat", "lon")
    assert found.difference.units == "K"
    assert first_sentence(found).startswith(
        "1990: 6 of 59 cells (in a patch at 10°S to 0°, 30°W to 30°E) rose, typically by"
    )
    assert len(cube.ustat.plot(found, max_series=1).axes) == 3  # members, a map and its colours
    plt.close("all")


def test_wide_long_and_lazy_inputs_agree(table, found):
    long = table.rename_axis(index="date", columns="series").stack().rename("x").reset_index()
    lazy = xr.DataArray(table.rename_axis(index="date", columns="series")).chunk(series=5, date=70)
    others = [
        long.ustat.events(),
        dd.from_pandas(long, 3).ustat.events(time="date", by="series", values="x"),
        lazy.ustat.events(),
        lazy.ustat.events(lazy.ustat.scan()),
        ustat.events(table, table.ustat.scan()),
    ]
    for other in others:
        xr.testing.assert_allclose(other, found)
        assert not other.chunks


def test_lazy_data_get_a_progress_bar(cube, capsys):
    cube.chunk(lat=2).ustat.events(progress=True)
    assert "60/60 series" in capsys.readouterr().err


def test_ragged_and_untestable_series_do_not_stop_the_table(table):
    data = table.copy()
    data.iloc[:90, 0] = data.iloc[:, 1] = data.iloc[5:, 2] = np.nan
    data["flat"], data.iloc[3, 3] = 1.0, np.inf
    before = data.copy()
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        found = data.ustat.events()
    fall = found.change_index.values.tolist().index(120)
    assert members(found, fall) == [0, 4, 5]
    assert "3 of 10 series fell" in found.ustat.summary().text[fall]
    pd.testing.assert_frame_equal(data, before)


def test_one_series_has_events_too(table):
    found = table["s11"].ustat.events()
    assert found.member.dims == ("event",)
    assert first_sentence(found).startswith("21 Mar 2024: s11 rose by 12%")
    assert len(table["s11"].ustat.plot(found, max_series=1).axes) == 1
    assert_survives_saving(found)
    plt.close("all")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("data", [noise(100, 4), noise(3, 4), noise(1, 2), noise(50, 3) * np.nan])
def test_a_table_with_no_event_gives_an_empty_result(data):
    found = data.ustat.events(include="significant")
    assert found.sizes["event"] == len(found.ustat.summary()) == len(found.ustat.to_frame()) == 0
    assert_survives_saving(found)


def test_a_saved_result_gives_the_same_sentences(found, tmp_path):
    assert_survives_saving(found)
    found.to_netcdf(tmp_path / "events.nc")
    read = xr.load_dataset(tmp_path / "events.nc")
    pd.testing.assert_frame_equal(read.ustat.summary(), found.ustat.summary())


def test_a_selection_is_told_as_it_was(found):
    text = found.ustat.summary().text
    assert found.isel(event=1).ustat.summary().text.tolist() == [text[1]]
    assert found.where(found.n_series > 3, drop=True).ustat.summary().text.tolist() == [*text[:2]]
    assert "both series fell" in first_sentence(found.sel(series=["s00", "s05"]))


def test_tables_list_every_event_unless_asked_for_the_significant_ones(found):
    doubted = found.assign(significant=found.event > 0)
    assert len(doubted.ustat.summary()) == found.sizes["event"]
    assert doubted.ustat.summary(include="significant").index[0] == 1
    assert doubted.ustat.to_frame(include="significant").index[0] == (1, "s06")


def test_the_frame_has_a_row_for_each_member(found):
    frame = found.ustat.to_frame()
    assert len(frame) == found.n_series.sum()
    assert frame.loc[(0, "s05"), "difference"] == found.difference[0, 5]
    assert frame.loc[(1, "s06"), "end_time"] == pd.Timestamp("2024-03-01")


def test_a_dimension_named_like_a_variable_is_renamed(table):
    data = table.rename_axis(columns="member")
    found = data.ustat.events()
    assert found.member.dims == ("event", "member_input")
    assert len(data.ustat.plot(found, max_series=2).axes) == 2
    plt.close("all")


def test_events_that_are_left_out_are_counted(table, found):
    with pytest.warns(UserWarning, match=f"{found.sizes['event']} events were found"):
        few = table.ustat.events(max_events=2)
    assert (few.sizes["event"], few.n_events_found) == (2, found.sizes["event"])


def test_what_is_not_a_scan_of_these_data_is_refused(table, found):
    scan = table.ustat.scan()
    for other in (table + 1, table[1:], table.rename(columns=str.upper), table.mask(table > 112)):
        with pytest.raises(ValueError, match="did not come from these data"):
            other.ustat.events(scan)
    with pytest.raises(ValueError, match="did not come from these data"):
        (table * 2).ustat.plot(found)
    with pytest.raises(ValueError, match="this one is from estimate"):
        table.ustat.events(table.ustat.estimate("mean"))
    with pytest.raises(ValueError, match="'alpha' would have no effect"):
        table.ustat.events(scan, alpha=0.01)
    with pytest.raises(TypeError, match="no option 'sesaon'"):
        table.ustat.events(sesaon=None)
    plt.close("all")


def test_the_pictures_keep_their_words_inside_the_figure(table):
    data = table.add_prefix("Professional and Business Services: Administrative and Support, ")
    found = data.ustat.events()
    overview, figure = found.ustat.plot(), data.ustat.plot(found, max_series=3)
    names = [label.get_text() for label in overview.get_yticklabels()]
    assert sorted(name[-3:] for name in names[:6]) == list(table.columns[:6])
    assert len(figure.axes[0].lines) == 7  # six members and their median
    for each in (overview.figure, figure):
        each.canvas.draw()
        drawn, (width, height) = each.get_tightbbox(), each.get_size_inches()
        assert min(drawn.x0, drawn.y0, width - drawn.x1, height - drawn.y1) >= 0
    plt.close("all")
