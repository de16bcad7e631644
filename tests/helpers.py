"""Checks that several test files share."""

import tempfile
import warnings
from contextlib import contextmanager
from pathlib import Path

import dask
import pandas as pd
import xarray as xr
from numpy.testing import assert_allclose

import ustat_accessor

RESAMPLING = {"rng": 0, "n_resamples": 99}
VERBS = {
    "estimate": {},
    "pseudo_observations": {},
    "bandwidth": {},
    "conf_int": RESAMPLING,
    "change_test": RESAMPLING,
    "process": RESAMPLING,
    "change_points": {},
    "panel_test": RESAMPLING,
}


def call(verb, data, kernel, **options):
    return getattr(ustat_accessor, verb)(data, kernel, **VERBS[verb] | options)


def assert_same_numbers(found, expected, rtol=1e-6):
    """Labels aside, the two results agree."""
    assert list(found.data_vars) == list(expected.data_vars)
    for name in expected.data_vars:
        if "time" not in name.split("_"):
            assert_allclose(found[name], expected[name], rtol=rtol, atol=1e-9, err_msg=name)


def assert_survives_saving(result):
    expected = result.compute()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="zarr")  # on what its format 3 has yet to specify
        result.to_netcdf(Path(folder, "result.nc"))
        result.to_zarr(Path(folder, "result.zarr"))
        for name, engine in (("result.nc", None), ("result.zarr", "zarr")):
            read = xr.load_dataset(Path(folder, name), engine=engine)
            xr.testing.assert_equal(read, expected)
            assert read.attrs == expected.attrs
            pd.testing.assert_frame_equal(
                read.ustat.to_frame(), expected.ustat.to_frame(), check_like=True
            )


@contextmanager
def nothing_computed():
    def refuse(*_, **__):
        raise AssertionError("dask computed something")

    with dask.config.set(scheduler=refuse):
        yield
