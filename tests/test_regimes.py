"""regimes, as users call it."""

import io

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import ustat_accessor as ustat
from tests.data.save_results import SAVED
from tests.helpers import nothing_computed

pytestmark = pytest.mark.filterwarnings("ignore:The result may mislead")

T = np.arange(120)
DAYS = pd.date_range("2024-01-01", periods=120, name="day")
TRUE = np.column_stack([T >= 40, T >= 80]).astype(int)
VERBS = {
    "change_test": {"method": "calibrated"},
    "change_points": {},
    "compare": {"at": {"a": DAYS[40], "b": DAYS[80]}},
}


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


@pytest.fixture
def frame():
    return pd.DataFrame(noise(120, 2) + 20 * TRUE, DAYS, pd.Index(["a", "b"], name="key"))


def found_by(verb, data, kernel="mean", **options):
    return getattr(ustat, verb)(data, kernel, **VERBS[verb] | options)


@pytest.mark.parametrize("verb", VERBS)
def test_a_wide_table_in_any_order(frame, verb):
    result = found_by(verb, frame)
    shuffled = frame.sample(frac=1, random_state=0)[["b", "a"]]
    found = shuffled.ustat.regimes(result)
    assert found.index.equals(shuffled.index)
    assert_array_equal(found.regime.loc[DAYS, ["a", "b"]], TRUE)
    means = shuffled["a"].groupby(found.regime["a"]).transform("mean")
    assert_allclose(found.fitted["a"], means, atol=0.05)
    for part in (result, result.sel(key="b")):
        assert_array_equal(frame["b"].ustat.regimes(part).regime, TRUE[:, 1])


def test_a_long_table_gets_its_own_rows(frame):
    long = frame.stack().rename("value").reset_index().sample(230, random_state=0)
    result = long.ustat.change_points("mean", by="key")
    found = long.ustat.regimes(result)
    assert_array_equal(found.regime, long.value > 10)
    assert long.groupby(["key", found.regime]).value.mean().round(-1).tolist() == [0, 20, 0, 20]
    lazy = dd.from_pandas(long, npartitions=3).ustat.regimes(result)
    pd.testing.assert_frame_equal(lazy.compute(), found.sort_index())


def test_an_array_keeps_its_layout_and_its_laziness(frame):
    data = xr.DataArray(frame).isel(day=slice(None, None, -1))
    with nothing_computed():
        chunked = data.chunk(key=1)
        lazy = chunked.ustat.regimes(chunked.ustat.change_points("mean"))
    found = lazy.compute()
    xr.testing.assert_equal(found.regime, data.copy(data=TRUE[::-1]))
    assert_allclose(data.sel(key="a").groupby(found.regime.sel(key="a")).mean(), [0, 20], atol=0.5)
    plain = frame.to_numpy()
    assert_array_equal(ustat.regimes(plain, ustat.change_points(plain, "mean")).regime, TRUE)


def test_pairs_and_other():
    x, e = noise(200), noise(200, seed=1)
    data = pd.DataFrame({"x": x, "y": np.where(np.arange(200) < 100, x, -x) + e / 5, "z": e})
    result = data.ustat.compare("kendall", at=100, pairs=[("y", "x")], trend=False)
    assert_allclose(
        data.ustat.regimes(result).fitted["y ~ x"][[0, 199]], [result.before[0], result.after[0]]
    )
    result = data.x.ustat.change_test("kendall", other=data.y[5:], method="calibrated")
    assert data.x.ustat.regimes(result, other=data.y[5:]).regime[[4, 5, 199]].tolist() == [-1, 0, 1]
    with pytest.raises(ValueError, match="Pass it again as other="):
        data.x.ustat.regimes(result)


@pytest.mark.parametrize("verb", ["change_points", "compare"])
def test_slopes_give_lines(verb):
    truth = pd.DataFrame({"a": T / 2 + 20 * TRUE[:, 0], "b": T / 2}, DAYS)
    data = truth + noise(120, 2)
    result = found_by(verb, data, **({"per": "day"} if verb == "change_points" else {}))
    assert_allclose(data.ustat.regimes(result).fitted, truth, atol=1)


def test_regimes_that_span_changes_left_out_are_estimated_afresh(frame):
    x = pd.Series(noise(200) + np.repeat([0, 10, 50, 60], 50))
    found = x.ustat.regimes(x.ustat.change_points("mean", max_changes=1))
    assert_allclose(found.fitted, x.groupby(found.regime).transform("mean"))
    result = found_by("change_test", frame)
    found = frame.ustat.regimes(result.where(result.key == "a"))
    assert found.regime.max().tolist() == [1, 0]
    assert_allclose(found.fitted["b"], frame["b"].mean())


OTHER_DATA = {
    "time axis": lambda frame: frame.shift(1, freq="D"),
    "of 119 labels": lambda frame: frame[:-1],
    "no series 'B'": lambda frame: frame.rename(columns={"b": "B"}),
    "'a' has 119 observations, not 120": lambda frame: frame.mask(frame == frame.iloc[5, 0]),
    "'a' has other values": lambda frame: frame.rename(columns={"a": "b", "b": "a"})[["a", "b"]],
    "'b' has other values": lambda frame: frame.assign(b=frame.b + 0.5 * (T == 7)),
}


@pytest.mark.parametrize("verb", VERBS)
def test_other_data_are_refused_but_not_a_round_trip(frame, verb, tmp_path):
    found_by(verb, frame).to_netcdf(tmp_path / "result.nc")
    result = xr.load_dataset(tmp_path / "result.nc")
    for message, change in OTHER_DATA.items():
        with pytest.raises(ValueError, match=f"did not come from these data.*{message}"):
            change(frame).ustat.regimes(result)
    from_text = pd.read_csv(io.StringIO(frame.to_csv(float_format="%.6f")), index_col=0)
    for same in (from_text.rename_axis(columns="key"), frame.astype("float32")):
        assert_array_equal(same.ustat.regimes(result).regime, TRUE)


def test_lazy_data_are_refused_when_computed(frame):
    lazy = (xr.DataArray(frame) + 1).chunk().ustat.regimes(found_by("change_points", frame))
    with pytest.raises(ValueError, match="a series has other values"):
        lazy.compute()


def test_a_cycle_and_a_custom_kernel(frame):
    weekly = frame.add(5.0 * (DAYS.day_of_week > 4), axis=0)
    for kernel in ("mean", ustat.custom_kernel(lambda x, y: (x + y) / 2)):
        result = found_by("change_test", weekly, kernel, season="week")
        assert_allclose(weekly.ustat.regimes(result).fitted.iloc[-1], result.after)


def test_a_result_of_the_first_format():
    values = noise(30, 3) + 6 * (np.arange(30) >= 18)[:, None]
    values[:, 2] = np.nan
    hours = pd.date_range("2021-03-27 12:00", periods=30, freq="h", tz="Europe/Berlin")
    data = pd.DataFrame(values, hours, ["a", "é", "empty"])
    result = xr.load_dataset(SAVED / "format-1" / "change_points.nc")
    found = data.ustat.regimes(result)
    assert found.regime.sum().tolist() == [12, 12, 0]
    assert_allclose(found.fitted.iloc[-1], data[18:].mean())
    for other in (data * 2, data.shift(1, freq="h")):
        with pytest.raises(ValueError, match="did not come from these data"):
            other.ustat.regimes(result)


def test_other_results_are_refused(frame):
    with pytest.raises(ValueError, match="this one is from estimate"):
        frame.ustat.regimes(frame.ustat.estimate("mean"))


def test_labels_that_are_only_text_must_match_too(frame):
    builds = frame.set_axis([f"build {number}" for number in T])
    result = found_by("change_points", builds)
    assert_array_equal(builds.ustat.regimes(result).regime, TRUE)
    with pytest.raises(ValueError, match="a change at build 40"):
        builds.rename(str.upper).ustat.regimes(result)


def test_the_selection_may_be_given_again():
    long = pd.DataFrame({"day": DAYS, "id": "a", "y": noise(120) + 5 * TRUE[:, 0]})
    result = long.ustat.compare("mean", at=DAYS[40], by="id", time="day", values="y")
    renamed = long.rename(columns={"y": "load"})
    found = renamed.ustat.regimes(result, by="id", time="day", values="load")
    assert_array_equal(found.regime, TRUE[:, 0])
