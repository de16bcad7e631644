"""Rows may come in any pieces and any shape, with saving in between."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ustat_accessor as ustat
from examples import daily
from tests.data.save_results import SAVED, monitored_rows
from tests.helpers import nothing_computed
from ustat_accessor.core.data.status import Status

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
N, START = 220, 100


def assert_identical(first, second):
    """But for `new_alarm`, which is of the latest call."""
    xr.testing.assert_identical(first.drop_vars("new_alarm"), second.drop_vars("new_alarm"))


def assert_equal(first, second):
    xr.testing.assert_equal(first.drop_vars("new_alarm"), second.drop_vars("new_alarm"))


@pytest.fixture
def data():
    """Weekly cycles and gaps. From row 150 `a` is higher and louder, and `b` follows it."""
    rng, days = np.random.default_rng(0), pd.date_range("2024-01-01", periods=N, name="day")
    values = rng.normal(size=(N, 3))
    values[150:, 0] = 4 * values[150:, 0] + 6
    values[150:, 1] += values[150:, 0]
    values += 5 * (days.day_of_week.to_numpy() >= 5)[:, None]
    values[rng.random(values.shape) < 0.05] = np.nan
    return pd.DataFrame(values, days, pd.Index(["a", "b", "c"], name="site"))


def reopened(watch, folder, engine):
    path = folder / f"{len(list(folder.iterdir()))}.{engine}"
    watch.to_zarr(path) if engine == "zarr" else watch.to_netcdf(path, engine=engine)
    return xr.load_dataset(path, engine=engine)


@pytest.mark.parametrize("options", [{}, {"trend": "auto", "restart": True, "max_gap": 1}])
@pytest.mark.parametrize("kernel", ["mean", "gini", "kendall", ustat.autocovariance(3)], ids=str)
def test_any_pieces_give_what_one_call_gives(data, kernel, options):
    data = data + 50 + 0.02 * np.arange(N)[:, None] * bool(options)
    whole = data.ustat.monitor(kernel, data.index[START], **options)
    assert whole.alarm.any()
    watch = data.iloc[:START].ustat.monitor(kernel, **options)
    cuts = [(100, 101), (101, 101), (101, 103), (90, 152), (90, 152), (152, 180), (180, 212)]
    for first, stop in [*cuts, (212, N), (0, 50)]:
        old, copy = watch, watch.copy(deep=True)
        watch = watch.ustat.update(data.iloc[first:stop])
        assert_identical(old, copy)
    assert_identical(watch, whole)


@pytest.mark.parametrize("engine", ["scipy", "netcdf4", "zarr"])
def test_saving_in_between_changes_nothing(data, engine, tmp_path):
    watch = data.iloc[:START].ustat.monitor("covariance").ustat.update(data.iloc[START:152])
    watch = reopened(watch, tmp_path, engine).ustat.update(data.iloc[152:])
    assert_equal(watch, data.ustat.monitor("covariance", data.index[START]))


@pytest.mark.parametrize(
    ("name", "alarms", "changes", "after"),
    [
        ("monitor", [135, np.nan, np.nan], [130, np.nan, np.nan], 4.475703),
        ("monitor_pairs", [np.nan, np.nan, 134], [np.nan, np.nan, 127], 4 / 7),
    ],
)
def test_a_monitor_saved_in_format_2_carries_on(name, alarms, changes, after, tmp_path):
    saved, rows = xr.load_dataset(SAVED / "format-2" / f"{name}.nc"), monitored_rows()
    assert not saved.alarm.any()
    assert saved.ustat.summary(new=True).empty
    watch = saved.ustat.update(rows)
    np.testing.assert_array_equal([watch.alarm_index, watch.change_index], [alarms, changes])
    assert watch.after.max().item() == pytest.approx(after)
    assert watch.ustat.to_frame().change_time.max() == rows.index[int(np.nanmax(changes))]
    assert watch.ustat_format == 3
    assert_equal(
        reopened(saved.ustat.update(rows[:133]), tmp_path, "scipy").ustat.update(rows), watch
    )
    assert_equal(saved.chunk().ustat.update(rows), watch)
    assert list(watch.ustat.to_frame()) == list(rows.ustat.monitor(saved.kernel).ustat.to_frame())


def test_a_monitor_of_format_2_keeps_its_alarms_and_gains_the_new_rules():
    saved, rows = xr.load_dataset(SAVED / "format-2" / "monitor.nc"), monitored_rows()
    saved["alarm"][0], saved["alarm_index"][0] = True, 130
    saved["status"][2] = Status.DEGENERATE  # as for a constant history
    rows.iloc[131:, 1] -= 50
    watch = saved.ustat.update(rows.assign(d=rows.c), new_series="add")
    assert watch.alarm_index[0] == 130
    assert (watch.alarm_index[1], watch.change_index[1]) == (133, 131)
    assert watch.n_alarms.values.tolist() == [1, 1, 1, 0]
    assert watch.new_alarm.values.tolist() == [False, True, True, False]
    assert watch.watching.values.tolist() == [False, False, False, True]
    with pytest.raises(ValueError, match="accept_jump"):
        saved.ustat.update(rows[-1:].shift(400, freq="D"))


AXES = {
    "zoned": pd.date_range("2021-03-25", periods=N, freq="h", tz="Europe/Berlin"),
    "nanoseconds": pd.date_range("2021-03-25", periods=N, freq="1000003ns"),
    "periods": pd.period_range("1990Q1", periods=N, freq="Q"),
    "old periods": pd.period_range("1500", periods=N, freq="Y"),
    "dates": pd.Index(pd.date_range("2020", periods=N).date),
    "durations": pd.timedelta_range(0, periods=N, freq="15min"),
    "model calendar": xr.date_range("2000-02-15", periods=N, calendar="360_day"),
    "years": pd.Index(range(1801, 1801 + N), name="year"),
    "huge integers": pd.Index(2**60 + np.arange(N), name="tick"),
    "floats": pd.Index(np.arange(N) / 7, name="depth"),
}


@pytest.mark.parametrize("index", AXES.values(), ids=AXES)
def test_a_change_keeps_its_label_when_its_row_is_gone(index, tmp_path):
    series = pd.Series(np.random.default_rng(1).normal(size=N) + 9 * (np.arange(N) >= 150), index)
    watch = series.iloc[:START].ustat.monitor("mean").ustat.update(series.iloc[START:151])
    watch = reopened(watch, tmp_path, "scipy").ustat.update(series.iloc[151:])
    (found,) = watch.ustat.to_frame().itertuples()
    assert found.change_time == index[150]
    assert found.alarm_time == index[int(found.alarm_index)]


def test_an_absent_series_waits_and_catches_up(data):
    watch = data.iloc[:START].ustat.monitor("mean")
    ahead = watch.ustat.update(data.iloc[START:180][["c", "b"]])
    assert_equal(ahead.sel(site="a"), watch.sel(site="a"))
    for rows in (data["a"].iloc[START:130], data.iloc[130:]):
        ahead = ahead.ustat.update(rows)
    assert_identical(ahead, watch.ustat.update(data))


def test_long_tables_single_rows_and_arrays(data):
    expected = data.iloc[:160].ustat.monitor("mean", data.index[START])
    long = data.iloc[:160].stack().dropna().rename("value").reset_index()
    watch = long[long.day < data.index[START]].ustat.monitor("mean", by="site", values="value")
    watch = watch.ustat.update(long[long.day < data.index[158]])
    for day in data.index[158:160]:
        watch = watch.ustat.update(long[long.day == day])
    assert_equal(watch.sortby("site").drop_vars("site"), expected.drop_vars("site"))

    almost = data.iloc[:159].ustat.monitor("mean", data.index[START])
    for row in (data.iloc[159], xr.DataArray(data).isel(day=159)):
        assert_equal(almost.ustat.update(row), expected)

    values = data.to_numpy()
    appended = ustat.update(ustat.monitor(values[:START], "mean"), values[START:])
    assert_identical(appended, ustat.monitor(values, "mean", START))


def test_a_lazy_grid_stays_lazy(data, tmp_path):
    cube = xr.DataArray(data).expand_dims(depth=[5.0, 9.0]).assign_attrs(units="K")
    lazy, options = cube.chunk(day=50, depth=1), {"across": "site"}
    with nothing_computed():
        watch = lazy.isel(day=slice(START)).ustat.monitor("kendall", **options)
        watch = watch.ustat.update(lazy.isel(day=slice(START, 170), depth=[1, 0]))
        watch = watch.ustat.update(cube.isel(day=slice(170, None)).transpose())
    expected = cube.ustat.monitor("kendall", data.index[START], **options)
    watch = watch.persist()
    for engine in ("scipy", "zarr"):
        assert_equal(reopened(watch, tmp_path, engine), expected)
    with pytest.raises(ValueError, match="history was in 'K'"):
        watch.ustat.update(cube.assign_attrs(units="degC"))


def test_other_must_come_again(data):
    watch = data[["b", "c"]].iloc[:START].ustat.monitor("kendall", other=data["a"])
    whole = data[["b", "c"]].ustat.monitor("kendall", data.index[START], other=data["a"])
    assert_identical(watch.ustat.update(data[["b", "c"]], other=data["a"]), whole)
    with pytest.raises(ValueError, match="as other="):
        watch.ustat.update(data[["b", "c"]])


def test_a_custom_kernel_must_come_again_once_saved(data):
    kernel = ustat.custom_kernel(lambda x, y: abs(x - y), name="distance")
    watch = data.iloc[:START].ustat.monitor(kernel, season=None)
    expected = data.ustat.monitor("gini", data.index[START], season=None)
    np.testing.assert_allclose(watch.ustat.update(data).after, expected.after)
    saved = pickle.loads(pickle.dumps(watch))
    with pytest.raises(ValueError, match="pass it again"):
        saved.ustat.update(data)
    assert_identical(saved.ustat.update(data, kernel=kernel), watch.ustat.update(data))


@pytest.mark.parametrize("options", [{}, {"trend": True, "restart": True}])
def test_the_state_does_not_grow(options):
    values = np.random.default_rng(2).normal(size=(20_000, 2))
    watch = ustat.monitor(values[:START], "mean", **options)
    assert watch.ustat.update(values[START:]).nbytes == watch.nbytes


def test_rows_that_do_not_fit_are_refused(data):
    watch = data.iloc[:START].ustat.monitor("mean")
    for result, rows, message in [
        (watch, data.rename(columns={"b": "north"}), "does not know: 'north'"),
        (watch, data.tz_localize("UTC"), "dates without a time zone"),
        (watch, data.to_numpy(), "no time labels"),
        (watch.drop_vars("state_recent"), data, "has no 'state_recent'"),
        (watch.where(watch.n_obs > 95), data, "has been masked"),
        (data.ustat.estimate("mean"), data, "Only a monitor"),
    ]:
        with pytest.raises(ValueError, match=message):
            result.ustat.update(rows)


def test_rows_numbered_afresh_are_not_skipped_in_silence(data):
    watch = data.iloc[:START].reset_index(drop=True).ustat.monitor("mean")
    with pytest.warns(UserWarning, match="were skipped"):
        watch.ustat.update(data.iloc[START:110].reset_index(drop=True))


def test_the_daily_job_reports_each_alarm_once_and_survives_a_crash(
    data, tmp_path, capsys, monkeypatch
):
    state, rows = tmp_path / "watch.nc", tmp_path / "rows.csv"

    def run(part):
        part[["a", "c"]].to_csv(rows)
        daily.main([str(state), str(rows)])
        return capsys.readouterr().out

    def crash(watch, path):
        path.write_bytes(b"half a file")
        raise OSError("disk full")

    assert run(data.iloc[:START]) == "Watching 2 of 2 series.\n"
    assert run(data.iloc[START:140]) == ""
    saved = state.read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(xr.Dataset, "to_netcdf", crash)
        with pytest.raises(OSError, match="disk full"):
            run(data.iloc[140:])
    assert state.read_bytes() == saved
    assert sorted(tmp_path.iterdir()) == [rows, state]
    capsys.readouterr()
    (tmp_path / "watch.nc.123.tmp").write_bytes(b"left by a run that was killed")
    (line,) = run(data.iloc[140:]).splitlines()
    assert line.startswith("a: level rose")
    assert sorted(tmp_path.iterdir()) == [rows, state]
    assert run(data.iloc[140:]) == ""


@pytest.mark.parametrize("written", ["%d/%m/%Y", "%m/%d/%Y"])
def test_the_daily_job_reads_dates_in_the_order_of_the_history(data, written, tmp_path):
    state, rows = tmp_path / "watch.nc", tmp_path / "rows.csv"
    for first, stop in [(0, 121), (121, 122), (122, 123), (123, 125)]:  # 1 to 4 May
        data.iloc[first:stop].to_csv(rows, date_format=written)
        daily.main([str(state), str(rows)])
    np.testing.assert_array_equal(xr.load_dataset(state).n_obs, data.iloc[:125].count())


def test_a_lazily_opened_state_can_be_written_over(data, tmp_path):
    path = tmp_path / "watch.zarr"
    data.iloc[:START].ustat.monitor("mean").to_zarr(path)
    xr.open_zarr(path).ustat.update(data).to_zarr(path, mode="w")
    assert_equal(xr.open_zarr(path).compute(), data.ustat.monitor("mean", data.index[START]))


def test_a_mistyped_date_is_refused_and_late_rows_are_counted(data):
    watch = data.iloc[:START].ustat.monitor("mean")
    typo = data.iloc[[START]].fillna(0).set_axis(pd.DatetimeIndex(["2062-04-10"], name="day"))
    with pytest.raises(ValueError, match=r"2062-04-10.*accept_jump=True"):
        watch.ustat.update(pd.concat([typo, data.iloc[START + 1 : 110]]))
    with pytest.warns(UserWarning, match="2062-04-10"):
        pd.concat([data.iloc[:START], typo]).ustat.monitor("mean")
    with pytest.warns(UserWarning, match=f"{data.iloc[101:110].count().sum()} late values"):
        watch.ustat.update(typo, accept_jump=True).ustat.update(data.iloc[101:110])


def test_repeats_are_told_from_late_and_revised_values(data):
    data = data.fillna(0.5)
    watch = data.drop(data.index[190]).ustat.monitor("mean", data.index[START])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert not watch.ustat.update(data.drop(data.index[190])).n_late.any()
    data.iloc[200, 1] += 1
    with pytest.warns(UserWarning, match="4 late values were skipped, in 3 of 3"):
        assert watch.ustat.update(data).n_late.values.tolist() == [1, 2, 1]


def test_a_lone_series_is_not_continued_by_another(data):
    for watch in (
        data.a[:START].ustat.monitor("mean"),
        data[:START].rename_axis(columns=None).ustat.monitor("mean").sel(series="a"),
    ):
        with pytest.raises(ValueError, match="does not know the series 'b'"):
            watch.ustat.update(data.b)
        with pytest.raises(ValueError, match="does not know the series 'b'"):
            watch.ustat.update(data[["b"]].rename_axis(columns=None))
        assert watch.ustat.update(data.a).alarm
        assert watch.ustat.update(data.a.rename(None)).alarm


def test_a_lazy_monitor_on_a_model_calendar_computes_nothing(data):
    days = xr.date_range("2000-01-01", periods=N, calendar="360_day", use_cftime=True)
    cube = xr.DataArray(data.to_numpy(), {"time": days}, ("time", "cell"))
    cube = cube.assign_coords(site=("cell", np.array(list("abc"), object)))
    lazy = cube.chunk(cell=2)
    with nothing_computed():
        watch = lazy[:START].ustat.monitor("mean").ustat.update(lazy)
    assert_equal(watch.compute(), cube.ustat.monitor("mean", start=days[START]))
