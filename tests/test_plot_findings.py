"""A picture shows what the result found: fitted values, dates, signs and sizes."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.dates import date2num
from matplotlib.text import Text
from numpy.testing import assert_allclose, assert_array_equal

import ustat_accessor as ustat
from tests.data.save_results import SAVED
from ustat_accessor.core.bootstrap.multipliers import GeneratedMultipliers

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DAYS = pd.date_range("2024-01-01", periods=280)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def metrics():
    t, noise = np.arange(len(DAYS)), np.random.default_rng(1).normal(size=(5, len(DAYS)))
    returns = np.random.default_rng(0).normal(size=len(t))
    columns = {
        "quiet": noise[0],
        "twin": np.where(t < 140, noise[1], noise[0] + 0.2 * noise[1]),
        "orders": 50 + 5 * np.sin(2 * np.pi * t / 7) + 9 * (t >= 150) + noise[2],
        "users": 0.1 * np.maximum(t - 100, 0) + noise[3],
        "price": 100 * np.exp(np.cumsum(returns * np.where(t < 170, 0.01, 0.05))),
    }
    return pd.DataFrame(columns, DAYS)


@pytest.fixture(scope="module")
def scanned(metrics):
    return metrics.ustat.scan(pairs=[("quiet", "twin")])


@pytest.fixture(scope="module")
def cube():
    values = np.random.default_rng(1).normal(size=(80, 2, 3))
    values[50:, 0, 0] += 9
    values[50:, 0, 2] -= 5
    values[:, 1, 0] = np.nan
    time = pd.date_range("1900", periods=80, freq="YS")
    return xr.DataArray(values, {"time": time, "lat": [-5, 5], "lon": [0, 10, 20]}, name="heat")


def drawn(ax, label):
    return next(each for each in ax.get_children() if str(each.get_label()).startswith(label))


def heights(ax, label):
    values = np.asarray(drawn(ax, label).get_ydata(), float)
    return values[~np.isnan(values)]


def span(ax, label):
    patch = drawn(ax, label)
    x = (patch.get_transform() - ax.transData).transform(patch.get_path().vertices)[:, 0]
    return [x.min(), x.max()]


def band(ax, label):
    y = drawn(ax, label).get_paths()[0].vertices[:, 1]
    return [y.min(), y.max()]


def names(figure):
    return [title.partition("\n")[0] for ax in figure.axes if (title := ax.get_title("left"))]


@pytest.mark.parametrize("name", ["orders", "users"])
def test_steps_and_slopes_are_those_of_regimes_with_no_process_below(metrics, scanned, name):
    data = metrics[name]
    result = data.ustat.change_points("mean")
    (ax,) = data.ustat.plot(result).axes
    assert_allclose(heights(ax, "fitted"), data.ustat.regimes(result).fitted)
    first = result.isel(change=0)
    dates = date2num([first.change_time_lower.values, first.change_time_upper.values])
    assert_allclose(span(ax, "95% interval"), dates)
    (of_scan,) = metrics.ustat.plot(scanned, series=name).axes
    assert_allclose(heights(of_scan, "fitted"), heights(ax, "fitted"), atol=0.3)


def test_a_removed_cycle_is_drawn_behind_what_is_left(metrics, scanned):
    (ax,) = metrics.ustat.plot(scanned, series="orders").axes
    assert_array_equal(heights(ax, "data with its cycle"), metrics.orders)
    assert np.std(heights(ax, "cycle removed") - heights(ax, "fitted")) < 1.2


def test_a_scan_shows_its_findings_in_the_order_of_their_sentences(metrics, scanned):
    order = list(dict.fromkeys(scanned.ustat.summary().series))
    assert set(order) == {"orders", "users", "price", "quiet ~ twin"}
    assert names(metrics.ustat.plot(scanned, max_series=4)) == order
    assert [label.get_text() for label in scanned.ustat.plot().get_yticklabels()] == order


def test_a_prices_spread_is_that_of_its_log_returns(metrics, scanned):
    _, below = metrics.ustat.plot(scanned, series="price").axes
    assert "log returns" in below.get_ylabel().replace("\n", " ")
    assert_allclose(heights(below, "fitted")[[0, -1]], [0.01, 0.05], rtol=0.2)
    assert_allclose(np.median(heights(below, "in windows")[:100]), 0.01, rtol=0.2)


def test_a_pair_shows_its_correlation(metrics):
    pair = metrics[["quiet", "twin"]]
    result = pair.ustat.change_test("pearson", method="asymptotic")
    ax = pair.ustat.plot(result, ax=plt.subplots()[1])
    assert_allclose(heights(ax, "in windows"), pair.quiet.rolling(17).corr(pair.twin).dropna())
    assert_allclose(heights(ax, "fitted")[[0, -1]], [result.before.item(), result.after.item()])


def test_nothing_is_resampled_and_kept_replicates_give_the_band(nile, monkeypatch):
    result = nile.ustat.change_test("mean", rng=0, n_resamples=99, keep_replicates=True)
    process = nile.ustat.process("mean", rng=0, n_resamples=99)
    monkeypatch.setattr(GeneratedMultipliers, "stacks", None)
    _, below = nile.ustat.plot(result).axes
    assert_allclose(below.lines[0].get_ydata(), process.process)
    assert_allclose(band(below, "95% band"), [process.lower.min(), process.upper.max()], rtol=1e-5)


def test_a_trend_has_its_line_and_the_fan_of_its_slopes(nile):
    result = nile.ustat.trend_test("mean")
    (ax,) = nile.ustat.plot(result).axes
    assert_allclose(heights(ax, "trend"), np.polyval(np.polyfit(nile.index, nile, 1), nile.index))
    assert_allclose(np.ptp(band(ax, "95% interval")), -99 * result.lower)


def test_a_comparison_has_its_two_sides_and_its_interval(nile):
    result = nile.ustat.compare("mean", at=1899, trend=False)
    (ax,) = nile.ustat.plot(result).axes
    assert_allclose(heights(ax, "fitted")[[0, -1]], [result.before, result.after])
    assert drawn(ax, "date compared").get_xdata()[0] == 1899
    (interval,) = result.ustat.plot().collections[0].get_segments()
    assert_allclose(interval[:, 0], [result.lower, result.upper])


def test_a_rolling_estimate_has_its_band(nile):
    result = nile.ustat.rolling("mean", window=20)
    (ax,) = nile.ustat.plot(result).axes
    assert_allclose(heights(ax, "in a trailing"), nile.rolling(20).mean().dropna())
    assert_allclose(band(ax, "95% band"), [result.lower.min(), result.upper.max()])
    assert_array_equal(result.ustat.plot().lines[0].get_ydata(), result.estimate)


@pytest.mark.parametrize("first", [0, 130])
def test_a_monitor_is_shown_on_any_stretch_of_its_data(metrics, first):
    data = metrics.orders
    watch = data[:120].ustat.monitor("mean").ustat.update(data[120:200])
    ax, *scores = data[first:].ustat.plot(watch).axes
    assert len(scores) == (first == 0)
    assert band(ax, "expected 95%")[0] < watch.history_estimate < band(ax, "expected 95%")[1]
    assert drawn(ax, "change").get_xdata()[0] == date2num(DAYS[150])
    assert drawn(ax, "alarm").get_xdata()[0] == date2num(watch.alarm_time.values)
    assert_allclose(span(ax, "monitored"), date2num(DAYS[[max(first, 119), 199]]))
    assert heights(ax, "cycle removed")[: 150 - first].std() < 1.5
    assert first or span(ax, "history") == pytest.approx(date2num(DAYS[[0, 119]]))
    assert drawn(watch.ustat.plot(), "_child").get_xdata()[0] == date2num(DAYS[150])


def test_a_monitor_shows_its_score_and_each_alarm():
    rows = np.arange(500)
    values = np.random.default_rng(0).normal(size=500) + 8 * (rows >= 150) + 8 * (rows >= 350)
    data = pd.Series(values + rows / 50)
    watch = data.ustat.monitor("mean", 100, restart=True, trend=True)
    ax, below = data.ustat.plot(watch).axes
    score = drawn(below, "score").get_ydata()
    alarms = [line.get_xdata()[0] for line in ax.lines if line.get_linestyle() == ":"]
    assert alarms == np.flatnonzero(score > 1).tolist() == [152, 352]
    assert score[-1] == watch.score
    assert heights(ax, "estimate")[-1] == pytest.approx(26, abs=0.5)


def test_a_map_shows_sign_and_size_and_marks_what_is_significant(cube):
    result = cube.chunk(lon=1).ustat.change_test("mean", method="calibrated")
    result = result.ustat.adjust(alpha=0.01).compute()
    mesh, dots = result.ustat.plot().collections
    assert_allclose(mesh.get_array().filled(np.nan).reshape(2, 3), result.after - result.before)
    assert mesh.norm(0) == 0.5
    assert dots.get_offsets().tolist() == [[0, -5], [20, -5]]

    dates, grey = (
        m.get_array().reshape(2, 3) for m in result.ustat.plot(variable="change_time").collections
    )
    assert_array_equal(dates.compressed(), date2num(np.array(["1950"] * 2, "M8[D]")))
    assert_array_equal(~grey.mask, [[0, 1, 0], [0, 1, 1]])


def test_a_map_of_trends_is_in_units_per_year(cube):
    result = abs(cube).assign_attrs(units="K").ustat.trend_test("mean").ustat.adjust()
    mesh = result.ustat.plot().collections[0]
    assert_allclose(mesh.get_array().filled(np.nan).reshape(2, 3), result.slope)
    assert mesh.norm(0) == 0.5
    assert mesh.colorbar.ax.get_ylabel().endswith("[K/year]")


def test_no_two_labels_collide():
    steps = np.repeat(1e5 + 30 * (np.arange(10) % 2), [8, 8, 8, 8, 8, 60, 8, 60, 8, 64])
    noise = np.random.default_rng(0).normal(size=(len(steps), 2))
    columns = [f"a very long name for a series, {k} " * 4 for k in range(2)]
    data = pd.DataFrame(
        steps[:, None] + noise, [f"batch number {k} of the day" for k in range(240)], columns
    )
    figure = data.ustat.plot(data.ustat.change_points("mean", season=None))
    figure.draw_without_rendering()
    shown = [each for ax in figure.axes for each in (*ax.texts, *ax.get_xticklabels())]
    shown += [t for t in figure.findobj(Text) if "long name" in t.get_text()] + figure.legends
    boxes = [each.get_window_extent() for each in shown]
    assert len(figure.axes[0].texts) >= 3
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(box.x1 <= figure.bbox.x1 for box in boxes)


def test_other_values_are_refused(metrics, scanned):
    for result in (scanned, metrics.ustat.change_test("mean", method="asymptotic")):
        with pytest.raises(ValueError, match="orders has other values"):
            (metrics * 1.01).ustat.plot(result, series="orders")


@pytest.mark.parametrize("kernel", [ustat.quantile(0.9), ustat.autocopula(1)], ids=str)
def test_a_kernel_with_an_argument_is_rebuilt_from_the_result(nile, kernel):
    result = nile.ustat.change_test(kernel, method="hat", n_resamples=19, rng=0)
    process = nile.ustat.plot(result).axes[-1].lines[0].get_ydata()
    assert_allclose(abs(process).max(), result.statistic)


@pytest.mark.parametrize("step", [1, -1])
def test_a_released_result_on_date_text_is_drawn_in_the_order_it_was_found_in(step):
    result = xr.load_dataset(SAVED / "format-1" / "change_test.nc").sel(series="a")
    values = np.random.default_rng(0).normal(size=(30, 3))[:, 0] + 6 * (np.arange(30) >= 18)
    data = pd.Series(values, DAYS[:30:][::step].strftime("%d %b %Y"))
    ax = data.ustat.plot(result.assign(change_time=data.index[18])).axes[0]
    assert_array_equal(heights(ax, "data"), values)
    assert drawn(ax, "change").get_xdata()[0] == drawn(ax, "data").get_xdata()[18]
