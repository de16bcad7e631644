"""What the pictures draw, and where."""

import itertools
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.colors import to_hex
from matplotlib.dates import date2num
from numpy.testing import assert_allclose, assert_array_equal

import ustat_accessor as ustat
from tests.helpers import VERBS, call
from ustat_accessor.plot.style import VERMILION
from ustat_accessor.simulate import Change, panel


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def rendered(drawn):
    """Laying it out would take most of the time, and drawing is what may fail."""
    drawn.figure.set_layout_engine("none")
    drawn.figure.draw_without_rendering()
    return drawn


def changes_marked(ax):
    return [
        line.get_xdata()[0] for line in ax.lines if to_hex(line.get_color()).upper() == VERMILION
    ]


def titles(figure):
    return [title.partition("\n")[0] for ax in figure.axes if (title := ax.get_title("left"))]


def test_the_most_significant_series_come_first_unless_others_are_asked_for(frame):
    frame = frame[["c", "b", "a"]]
    result = frame.ustat.change_test("gini", rng=0)
    figure = frame.ustat.plot(result, max_series=1)
    assert titles(figure) == ["a"]
    when = result.change_time.sel(series="a").values
    assert changes_marked(figure.axes[0]) == [date2num(when)]
    assert titles(frame.ustat.plot(result, series=["b", "c"])) == ["b", "c"]


def test_a_long_table_is_read_as_the_verb_read_it(frame):
    long = frame.rename_axis("day").reset_index().melt("day", var_name="key").sample(frac=1)
    result = long.ustat.change_test("gini", by="key", rng=0)
    assert_array_equal(long.ustat.plot(result, series="b").axes[0].lines[0].get_ydata(), frame.b)


@pytest.mark.parametrize("verb", VERBS)
def test_every_result_draws_with_labels_as_typed(frame, verb):
    frame.columns = [r"US$ \nonsense A$", "_b", "c"]  # mathtext would fail on the first
    result = call(verb, frame, "gini")
    ax = rendered(result.ustat.plot())
    labels = ax.get_legend().texts if "time" in result.dims else ax.get_yticklabels()
    assert {label.get_text() for label in labels} == set(frame.columns)
    figure = rendered(frame.ustat.plot(result, series=frame.columns[0]))
    assert titles(figure) == [frame.columns[0]]


def test_a_forest_plot_has_each_interval(frame):
    result = frame.ustat.conf_int("variance", rng=0).sortby("estimate")
    segments = np.array(result.ustat.plot().collections[0].get_segments())
    assert_allclose(segments[..., 0].T, [result.lower, result.upper])


def test_of_300_series_the_strongest_are_named_in_order_without_overlap():
    data = panel(60, 300, changes=Change(30, mean=3), rng=0).to_pandas()
    result = data.ustat.change_test("mean", method="calibrated")
    ax = result.ustat.plot()
    ax.figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
    strongest = result.pvalue.to_series().nsmallest(40).index
    assert [int(label.get_text()) for label in ax.get_yticklabels()] == list(strongest)
    assert not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))


def test_pairs_make_a_matrix(frame):
    result = frame.ustat.estimate("kendall")
    cells = result.ustat.plot().collections[-1].get_array().filled(np.nan).reshape(3, 3)
    assert_allclose(cells, result.ustat.matrix("estimate"))


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("1990Q1", periods=60, freq="Q"),
        pd.date_range("2021-03-27", periods=60, freq="h", tz="Europe/Berlin"),
        pd.timedelta_range(0, periods=60, freq="min"),
        xr.date_range("2000", periods=60, freq="MS", calendar="360_day"),
        pd.Index([f"run ${n}$" for n in range(60)]),
    ],
    ids=lambda index: type(index).__name__,
)
def test_the_mark_lies_on_the_first_new_observation_for_any_time_axis(frame, index):
    series = frame.a.set_axis(index)
    result = series.ustat.change_test("gini", rng=0)
    ax = rendered(series.ustat.plot(result)).axes[0]
    assert changes_marked(ax) == [ax.lines[0].get_xdata()[int(result.change_index)]]
    assert rendered(result.ustat.plot()).has_data()


def test_mistakes_name_their_cure(frame):
    result = call("change_test", frame, "gini")
    with pytest.raises(ValueError, match="Call a verb first"):
        frame.ustat.plot()
    with pytest.raises(ValueError, match="'z' is not among"):
        frame.ustat.plot(result, series="z")
    with pytest.raises(ValueError, match="Pass the data that the result came from"):
        frame.add_prefix("x").ustat.plot(result)
    with pytest.raises(ValueError, match="Select from it first"):
        ustat.estimate(np.ones((5, 2, 2, 2)), "mean").ustat.plot()


def test_without_matplotlib_the_error_says_what_to_install(frame, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        frame.ustat.estimate("mean").ustat.plot()


def test_what_the_first_figure_sets_up_outlasts_the_call(frame, monkeypatch):
    """A notebook turns on its display of figures when the first is made."""

    def first_figure(**options):
        plt.rcParams["interactive"] = True
        return make_figure(**options)

    make_figure = plt.figure
    monkeypatch.setitem(plt.rcParams, "interactive", False)
    monkeypatch.setattr(plt, "figure", first_figure)
    frame.ustat.estimate("mean").ustat.plot()
    assert plt.rcParams["interactive"]
    assert plt.rcParams["text.parse_math"]


@pytest.mark.parametrize("rows", [slice(1, None), slice(20)])
def test_data_on_another_time_axis_are_refused(frame, rows):
    with pytest.raises(ValueError, match="time axis is not the one"):
        frame.iloc[rows].ustat.plot(call("change_test", frame, "gini"))


def test_a_custom_kernel_is_not_mistaken_for_its_namesake(frame):
    kernel = ustat.custom_kernel(np.maximum, name="mean")
    result = call("change_test", frame["a"], kernel)
    assert len(frame["a"].ustat.plot(result).axes) == 1
    assert len(frame["a"].ustat.plot(result, kernel=kernel).axes) == 3


@pytest.mark.parametrize(
    ("columns", "values", "n_series"),
    [
        (["a", "b", "c"], pd.Index(["a", "b"]), 2),
        ([1, 2, 3], np.int64(2), 1),
        (pd.MultiIndex.from_product([["close"], list("abc")]), ("close", "a"), 1),
        (pd.MultiIndex.from_product([["close"], list("abc")]), [("close", "a"), ("close", "b")], 2),
        (pd.Index(["a", "b", "c"], name="resample"), None, 3),
    ],
)
def test_any_selection_of_columns_is_found_again(frame, columns, values, n_series):
    frame = frame.set_axis(columns, axis=1)
    result = call("change_test", frame, "gini", values=values)
    assert len(titles(frame.ustat.plot(result))) == n_series


@pytest.mark.parametrize("verb", ["change_test", "conf_int", "change_points"])
def test_series_masked_with_where_are_left_out(frame, verb):
    result = call(verb, frame, "gini")
    masked = result.where(result["series"] == "a")
    assert titles(frame.ustat.plot(masked)) == ["a"]
    assert "left out" in frame.ustat.plot(masked, series="b").axes[0].get_title(loc="left")
    assert masked.ustat.plot().has_data()


@pytest.mark.parametrize("calendar", ["360_day", "medieval"])
def test_a_masked_result_whose_times_are_saved_as_text(calendar):
    time = np.arange("1300", "1360", dtype="M8[Y]").astype("M8[s]")
    if calendar == "360_day":
        time = xr.date_range("2000", periods=60, calendar=calendar, use_cftime=True)
    data = panel(60, 2, changes=Change(30, mean=[5, 0]), rng=0).to_pandas().set_axis(time)
    result = data.ustat.change_test("mean", method="calibrated").ustat.adjust()
    ax = rendered(result.where(result.significant).ustat.plot())
    assert sum(len(line.get_xdata()) for line in ax.lines) == 1


def test_a_long_timeline_names_every_series_that_changed():
    shifts = 5 * (np.arange(300) % 30 == 7)
    data = panel(100, 300, changes=Change(50, mean=shifts), rng=0).to_pandas()
    data[0] = np.nan
    ax = data.ustat.change_test("mean", method="calibrated").ustat.adjust("holm").ustat.plot()
    assert sorted(int(label.get_text()) for label in ax.get_yticklabels()) == [*range(7, 300, 30)]
    assert "10 of 299" in ax.get_title("left")


def test_a_running_estimate_is_not_flattened_by_the_start_of_its_band(nile):
    low, high = nile.ustat.process("mean", kind="sequential", rng=0).ustat.plot().get_ylim()
    assert 0 < low < nile.mean() < high < 2000


def test_an_interval_is_given_over_its_data(nile):
    result = nile.ustat.conf_int("mean", rng=0)
    title = nile.ustat.plot(result).axes[0].get_title("left")
    assert f"95% interval {result.lower.round(-1):,.0f} to {result.upper.round(-1):,.0f}" in title


def test_a_map_of_a_panel_test_gives_the_verdict():
    cube = panel(60, 6, changes=Change(30, mean=3), rng=0).values.reshape(60, 2, 3)
    title = ustat.panel_test(cube, "mean", rng=0).ustat.plot().get_title("left")
    assert title.startswith("Panel p = 0.001; likeliest common change at observation 30")
