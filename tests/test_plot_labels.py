"""Pictures of data with awkward labels."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

STEPS = np.repeat([0.0, 5.0], 20)[:, None] + np.random.default_rng(0).normal(size=(40, 4))


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def saved(picture):
    figure = getattr(picture, "figure", picture)
    figure.savefig(io.BytesIO(), dpi=20)
    return figure


def test_dollars_in_any_label_stay_text():
    times, names = [f"$_{n}^^$" for n in range(40)], [f"${name}^^$" for name in "abcd"]
    data = pd.DataFrame(STEPS, times, names)
    result = data.ustat.change_test("mean", method="asymptotic")
    figure = saved(data.ustat.plot(result, max_series=1))
    assert figure.axes[1].get_xticklabels()[1].get_text() == "$_8^^$"
    saved(result.ustat.plot())
    saved(data.ustat.pseudo_observations("mean").ustat.plot())
    grid = xr.DataArray(STEPS.reshape(40, 2, 2), {"time": times, "y": names[:2], "x": names[2:]})
    saved(grid.ustat.change_test("mean", method="asymptotic").ustat.plot())


def test_matplotlibs_own_mathematics_is_still_parsed():
    ax = pd.DataFrame(np.exp(STEPS)).ustat.estimate("mean").ustat.plot()
    ax.set_xscale("log")
    saved(ax)
    assert all(label.get_parse_math() for label in ax.get_xticklabels())


@pytest.mark.parametrize(
    "coords",
    [
        {"x": [np.nan, np.nan]},
        {"x": [1.0, np.nan]},
        {"x": np.array(["NaT", "NaT"], "M8[ns]")},
        {"x": np.array([None, None])},
        {"height": np.nan},
        {"depth": ("x", [np.nan, np.nan])},
    ],
    ids=str,
)
def test_blank_coordinates_are_drawn(coords):
    data = xr.DataArray(STEPS.reshape(40, 2, 2), dims=("time", "y", "x")).assign_coords(coords)
    result = data.ustat.change_test("mean", method="asymptotic")
    assert result.ustat.plot().has_data()
    assert result.isel(y=0).ustat.plot().has_data()
    line = data.ustat.plot(result, ax=plt.subplots()[1]).lines[0]
    assert any(np.array_equal(line.get_ydata(), column) for column in STEPS.T)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("verb", "options"),
    [
        ("scan", {}),
        ("trend_test", {}),
        ("compare", {"kernel": "mean", "at": 20}),
        ("monitor", {"kernel": "mean", "start": 18}),
        ("rolling", {"kernel": "std", "window": 10}),
    ],
)
def test_a_series_with_no_values_stops_no_picture(verb, options):
    data = pd.DataFrame({"$a^^$": STEPS[:, 0], "empty": np.nan})
    result = getattr(data.ustat, verb)(**options)
    titles = [ax.get_title("left") for ax in data.ustat.plot(result).axes]
    assert titles[0].startswith("$a^^$\n")
    assert titles[-1].startswith("empty\nnot analysed")
    assert result.ustat.plot().has_data()
