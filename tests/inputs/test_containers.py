"""Values with units, and containers other than those of pandas and xarray."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import ustat_accessor as ustat
from tests.data.save_results import SAVED, monitored_rows
from tests.helpers import assert_survives_saving, nothing_computed

VALUES = np.random.default_rng(0).uniform(1, 9, (30, 2)).round()


@pytest.mark.parametrize("lazy", [False, True])
def test_decoded_durations_keep_the_unit_of_their_file(lazy):
    stored = xr.Dataset({"frost": (("time", "x"), VALUES.copy(), {"units": "days"})})
    stored["frost"][3, 0] = np.nan
    decoded = xr.decode_cf(stored.chunk() if lazy else stored, decode_timedelta=True)
    assert decoded.frost.dtype.kind == "m"
    result = decoded.frost.ustat.estimate("mean")
    assert_allclose(result.estimate, stored.frost.mean("time"))
    assert result.estimate.units == "day"
    assert_survives_saving(result)


def test_other_durations_are_counted_in_seconds():
    durations = pd.Series(pd.to_timedelta([1, 2, None, 6], unit="min"))
    for data in (durations, durations.to_frame(), durations.to_numpy(), durations.to_xarray()):
        estimate = ustat.estimate(data, "mean").estimate
        assert (estimate.item(), estimate.units) == (180, "second")


@pytest.mark.parametrize("array", [np.asarray, da.from_array])
def test_pint_quantities_keep_their_units(array):
    values = np.ones((30, 2)).cumsum(axis=0)
    speeds = pytest.importorskip("pint").UnitRegistry().Quantity(array(values), "m/s")
    labelled = xr.DataArray(speeds, dims=("time", "x"))
    for data in (speeds, labelled, labelled.to_dataset(name="speed")):
        with nothing_computed():
            estimate = ustat.estimate(data, "mean").estimate
        assert estimate.units == "meter / second"
        assert_allclose(estimate, 15.5)


def test_unknown_chunk_sizes_name_the_cure():
    lazy = da.from_array(VALUES, 10)
    for data in (lazy[lazy[:, 1] > 2], lazy[:, lazy[0] > 2]):
        with pytest.raises(ValueError, match="compute_chunk_sizes"):
            ustat.estimate(data, "mean")


@pytest.mark.parametrize(("library", "make"), [("polars", "DataFrame"), ("pyarrow", "table")])
def test_anything_with_to_pandas_is_read(frame, library, make):
    columns = {"day": list(frame.index.date), **frame.to_dict("list")}
    table = getattr(pytest.importorskip(library), make)(columns)
    xr.testing.assert_equal(ustat.estimate(table, "mean"), ustat.estimate(frame, "mean"))
    paired = ustat.estimate(table["a"], "covariance", other=table["b"])
    assert_allclose(paired.estimate, frame.a.cov(frame.b))


@pytest.mark.parametrize(
    ("given", "named"),
    [("percent", "percent"), ("ppm", "ppm"), ("g/kg", "gram / kilogram"), ("m/m", "1")],
)
def test_ratios_keep_their_scale_as_a_unit(given, named):
    registry = pytest.importorskip("pint").UnitRegistry()
    shares = registry.Quantity(np.random.default_rng(0).normal(50, 1, 120), given)
    assert ustat.estimate(shares, "mean").estimate.units == named
    watch = ustat.monitor(shares[:100], "mean")
    assert not watch.ustat.update(shares[100:]).alarm
    with pytest.raises(ValueError, match="The history was in"):
        watch.ustat.update(shares[100:].to("mg/g"))


@pytest.mark.parametrize(
    ("library", "kind", "start"),
    [
        ("polars", "Int64", -(2**60)),
        ("polars", "UInt64", 2**63),
        ("polars", "Int128", 5),
        ("polars", "Int128", 2**100),
        ("pyarrow", "int64", 2**60),
        ("pyarrow", "uint64", 2**63),
    ],
)
def test_large_integers_stay_exact_beside_a_null(library, kind, start):
    module = pytest.importorskip(library)
    counts = VALUES[:, 0].astype(int).tolist()
    integers = [None, *(start + count for count in counts)]
    if library == "polars":
        column = module.Series("n", integers, getattr(module, kind))
        containers = column, column.to_frame()
    else:
        column = module.array(integers, kind)
        containers = column, module.chunked_array([column]), module.table({"n": column})
    for data in containers:
        assert_allclose(ustat.estimate(data, "std").estimate, np.std(counts, ddof=1))


@pytest.mark.parametrize("units", ["ppm", "permille"])
def test_each_variable_of_a_dataset_must_keep_its_units(units):
    quantity = pytest.importorskip("pint").UnitRegistry().Quantity
    values = np.random.default_rng(0).normal(50, 1, 120)
    data = xr.Dataset(
        {"a": ("time", quantity(values, "percent")), "b": ("time", quantity(values, "ppm"))},
        {"time": np.arange(120)},
    )
    watch, new = data.isel(time=slice(100)).ustat.monitor("mean"), data.isel(time=slice(100, None))
    assert not watch.ustat.update(new).alarm.any()
    with pytest.raises(ValueError, match=f"was in 'percent', and the new rows are in '{units}'"):
        watch.ustat.update(new.assign(a=("time", new.a.data.to(units))))


def test_a_monitor_that_was_saved_without_its_ratio_takes_that_of_the_next_rows():
    watch = xr.load_dataset(SAVED / "format-2/monitor.nc").assign_attrs(state_units="1")
    rows = xr.DataArray(monitored_rows(), dims=("time", "series"), attrs={"units": "percent"})
    with pytest.warns(UserWarning, match="taken to be in 'percent'"):
        watch = watch.ustat.update(rows[131:140])
    with pytest.raises(ValueError, match="The history was in 'percent'"):
        watch.ustat.update(rows[140:].assign_attrs(units="ppm"))
