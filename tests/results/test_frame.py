"""Tables of results that hold flags, state and times."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr


def test_flags_are_given_in_words(frame):
    result = frame.ustat.estimate("mean").assign(
        doubt=("series", np.uint8([0, 130, 1]), {"flag_masks": np.uint8([1, 2, 128])}),
        kind=("series", np.int8([3, 0, 1]), {"flag_values": np.int8([0, 1, 3])}),
    )
    result["doubt"].attrs["flag_meanings"] = "seasonal trend capped"
    result["kind"].attrs["flag_meanings"] = "none step both"
    table = result.ustat.to_frame()
    assert table["doubt"].tolist() == ["", "trend, capped", "seasonal"]
    assert table["kind"].tolist() == ["both", "none", "step"]
    masked = result.where(result.series != "a").ustat.to_frame()
    assert masked["doubt"].fillna("?").tolist() == ["?", "trend, capped", "seasonal"]


def test_state_is_left_out_and_blank_times_are_missing(frame):
    result = frame.ustat.estimate("mean").assign(
        alarm=("series", [True, False, False]),
        alarm_time=("series", ["week 3", "", ""]),
        state_scale=("series", np.ones(3)),
        sums=xr.DataArray(np.ones((3, 2)), {"window": [4, 8]}, ("series", "window")),
    )
    table = result.ustat.to_frame()
    assert set(table) == {"estimate", "n_obs", "status", "alarm", "alarm_time"}
    assert pd.isna(table["alarm_time"]).tolist() == [False, True, True]


@pytest.mark.filterwarnings("ignore:::zarr")
@pytest.mark.parametrize("kernel", ["gini", "kendall"])
def test_columns_keep_their_order_through_a_file(frame, kernel, tmp_path):
    data = pd.concat({"close": frame}, axis=1, names=["zone", "area"])
    result = data.ustat.change_test(kernel, method="asymptotic").ustat.adjust()
    result.to_netcdf(tmp_path / "result.nc", engine="scipy")
    result.to_zarr(tmp_path / "result.zarr")
    for name, engine in (("result.nc", "scipy"), ("result.zarr", "zarr")):
        read = xr.load_dataset(tmp_path / name, engine=engine)
        pd.testing.assert_frame_equal(
            read.ustat.to_frame(), result.ustat.to_frame(), check_dtype=False
        )
