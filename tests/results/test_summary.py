"""Every verdict in words."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ustat_accessor
from ustat_accessor.results.formats import figures, percent, pvalue_text

COLUMNS = ["series", "what", "change_time", "before", "after", "pvalue_adjusted", "caution", "text"]
N, AT = 120, 70
MONTHS = pd.date_range("1977-04", periods=N, freq="MS")
TOKYO = pd.date_range("2026-03-14 08:45", periods=N, freq="5min", tz="Asia/Tokyo")
NOISE = np.random.default_rng(0).normal(size=(N, 4))
STEP = np.arange(N) >= AT


def stepped(before=1690.0, after=1370.0, index=MONTHS, name="north"):
    """Each side has exactly its mean."""
    noise = np.r_[NOISE[:AT, 0] - NOISE[:AT, 0].mean(), NOISE[AT:, 0] - NOISE[AT:, 0].mean()]
    values = np.where(STEP, after, before) + noise * abs(after - before) / 30
    return pd.Series(values, index, name=name)


def text_of(data, kernel="mean", **options):
    (text,) = ustat_accessor.change_points(data, kernel, **options).ustat.summary().text
    return text


@pytest.fixture(scope="module")
def table():
    columns = {"calm": NOISE[:, 1], "south": 50 + NOISE[:, 2] + 2.5 * STEP, "north": stepped()}
    return pd.DataFrame(columns, MONTHS)


def test_the_sentence(table):
    wanted = "north: level fell 19% (1,690 to 1,370) in Feb 1983; adjusted p < 0.001."
    assert table.ustat.scan().ustat.summary().text[0] == wanted


@pytest.mark.parametrize(
    "verdict",
    [
        lambda data: data.ustat.scan(),
        lambda data: data.ustat.change_points("mean"),
        lambda data: data.ustat.change_points("median").ustat.adjust("holm"),
        lambda data: data.ustat.change_test("mean", method="calibrated"),
        lambda data: data.ustat.change_test("rank", method="calibrated").ustat.adjust(),
        lambda data: data.ustat.compare("mean", at="1983-02"),
        lambda data: data.ustat.monitor("mean", start="1982-06"),
    ],
)
def test_each_verb_gives_the_same_findings_strongest_first(table, verdict):
    rows = verdict(table).ustat.summary()
    assert list(rows)[:8] == COLUMNS
    assert sorted(rows.series) == ["north", "south"]
    assert rows.pvalue_adjusted.isna().all() or rows.pvalue_adjusted.is_monotonic_increasing
    rows = rows.set_index("series")
    assert set(rows.what) == {"level"}
    assert rows.change_time["north"] == MONTHS[AT]
    assert rows.after["north"] == pytest.approx(1370, rel=0.02)
    assert "level fell" in rows.text["north"]
    assert "level rose" in rows.text["south"]
    none = verdict(table[["calm"]]).ustat.summary()
    assert none.empty
    assert list(none)[:8] == COLUMNS


def test_unadjusted_pvalues_are_adjusted_and_alpha_selects(table):
    result = table.ustat.change_test("mean", method="calibrated")
    rows = result.ustat.summary(alpha=1 - 1e-9).set_index("series")
    wanted = result.ustat.adjust().pvalue_adjusted.to_series()
    np.testing.assert_allclose(rows.pvalue_adjusted, wanted[rows.index])
    assert result.ustat.summary(alpha=wanted.min()).series.tolist() == [wanted.idxmin()]
    assert len(result.where(result.before > 100).ustat.summary()) == 1


def test_trends_and_bends():
    t = np.arange(N)
    line = xr.DataArray(15 - t / 24 + NOISE[:, 0] / 50, {"time": MONTHS}, attrs={"units": "degC"})
    (row,) = line.ustat.trend_test().ustat.summary().itertuples()
    assert (row.what, row.slope) == ("trend", pytest.approx(-0.5, abs=0.01))
    assert row.text.startswith("Level fell by 0.5")
    assert "degC per year on average (95% interval 0.4" in row.text
    bent = pd.Series(t + 2 * (t - AT).clip(0) + NOISE[:, 0], 1900 + t)
    (row,) = bent.ustat.change_points("mean").ustat.summary().itertuples()
    assert (row.what, row.before, row.after) == ("slope", *(pytest.approx(v, 0.03) for v in (1, 3)))
    assert "per year in 1970" in row.text


def test_a_panel_names_its_series_or_else_itself(table):
    rows = table.ustat.panel_test("mean", rng=0).ustat.summary()
    assert sorted(rows.series) == ["north", "south"]
    assert "common change is in Feb 1983" in rows.text[0]
    faint = np.random.default_rng(1).normal(size=(N, 150)) + 0.22 * STEP[:, None]
    result = ustat_accessor.panel_test(faint, "mean", rng=0)
    result["pvalue_adjusted"] = result.pvalue_adjusted.clip(0.5)
    (text,) = result.ustat.summary().text
    assert text.startswith("all series together: level changed at observation")


@pytest.mark.parametrize(
    ("index", "words"),
    [
        (pd.period_range("1967Q1", periods=N, freq="Q"), "in 1984Q3"),
        (pd.date_range("1967", periods=N, freq="QS"), "in 1984Q3"),
        (pd.date_range("1966-12", periods=N, freq="QS-DEC"), "in Jun 1984"),
        (pd.date_range("1829", periods=N, freq="YS"), "in 1899"),
        (pd.Index(np.arange(1829.0, 1829 + N)), "in 1899"),
        (pd.period_range("1977-04", periods=N, freq="M"), "in Feb 1983"),
        (pd.date_range("2025-12-21", periods=N), "on 1 Mar 2026"),
        (pd.date_range("2025-12-21 09:00", periods=N), "on 1 Mar 2026"),
        (TOKYO, "at 14:35 on 14 Mar 2026"),
        (pd.date_range("2026-03-14", periods=N, freq="250ms"), "at 00:00:17.5 on 14 Mar 2026"),
        (pd.timedelta_range(0, periods=N, freq="min"), "at 01:10:00"),
        (pd.RangeIndex(N), "at observation 70"),
        (pd.Index(np.arange(N) / 4), "at 17.5"),
    ],
)  # fmt: skip
def test_times_are_at_the_datas_resolution(index, words):
    assert f") {words};" in text_of(stepped(index=index))


def test_a_grid_names_its_cells_in_a_model_calendar():
    pytest.importorskip("cftime")
    time = xr.date_range("1977-04-16", periods=N, freq="30D", calendar="360_day", use_cftime=True)
    values = 287 + NOISE.reshape(N, 2, 2) / 20
    values[AT:, 1, 0] += 1.2
    coords = {"time": time, "lat": [10.0, 52.5], "lon": [-3.75, 0.0]}
    cube = xr.DataArray(values, coords, name="tas", attrs={"units": "K"})
    (row,) = cube.chunk(lat=1).ustat.scan().ustat.summary().itertuples()
    assert (row.series, row.change_time) == ((52.5, -3.75), time[AT])
    assert row.text.startswith(
        "tas at lat 52.5, lon -3.75: level rose by 1.2 K (287.0 to 288.2 K) in Feb 1983"
    )


@pytest.mark.parametrize(
    ("before", "after", "name", "words"),
    [
        (-2, 3, "x", "rose by 5.0 (-2.00 to 3.00)"),
        (-20, -30, "x", "fell by 10 (-20.0 to -30.0)"),
        (0.02, 1.5, "x", "rose by 1.5 (0.02 to 1.50)"),
        (10, 12, "air_temp", "rose by 2.0 (10.0 to 12.0)"),
        (10, 12, "attempts", "rose 20% (10.0 to 12.0)"),
    ],
)
def test_percentages_only_where_they_mean_something(before, after, name, words):
    assert words in text_of(stepped(before, after, name=name))


def test_pairs_spread_and_caution():
    x = pd.Series(NOISE[:, 0], MONTHS, name="x")
    y = (NOISE[:, 1] / 3 + x * np.where(STEP, -1, 1)).rename("y")
    text = text_of(pd.concat([x, y], axis=1), "kendall")
    assert text.startswith("x ~ y: Kendall's tau fell from 0.")
    assert "%" not in text
    assert text_of(x * np.where(STEP, 0.1, 1), "std").startswith("x: spread fell 8")
    result = (x + np.arange(N) / 10).ustat.change_test("mean", rng=0)
    (row,) = result.ustat.summary().itertuples()
    assert row.caution == "trend"
    assert row.text.endswith("; caution: a trend may be the cause.")


@pytest.mark.parametrize("name", ["change_points", "change_test", "change_test_grid", "panel_test"])
def test_results_of_the_first_format(name):
    saved = xr.load_dataset(Path(__file__).parents[1] / "data/saved/format-1" / f"{name}.nc")
    rows = saved.ustat.summary(alpha=0.5)
    assert len(rows)
    assert all(str(row.change_time)[:4] in row.text for row in rows.itertuples())
    assert not rows.text.str.contains("nan|None|00:00").any()


def test_a_lone_series_goes_by_its_name_or_the_label_that_chose_it(table):
    array = stepped().rename_axis("time").to_xarray().assign_coords(run=MONTHS[0], height=1.5)
    assert text_of(array).startswith("north: ")
    assert table.ustat.scan().sel(series="south").ustat.summary().series.tolist() == ["south"]


def test_a_result_with_no_verdict_is_refused(table):
    with pytest.raises(ValueError, match=r"conf_int holds no verdict.*to_frame"):
        table.ustat.conf_int("mean", rng=0).ustat.summary()
    with pytest.raises(ValueError, match="not a result"):
        table.to_xarray().ustat.summary()


def test_numbers():
    assert figures(1691.3, 1372.2) == ("1,690", "1,370")
    assert figures(1e6 + 0.4, 1e6 + 25) == ("1,000,000", "1,000,025")
    assert figures(1.234e-9, -5.6e-10) == ("1.23e-09", "-5.6e-10")
    assert figures(2000, 3.2) == ("2,000", "3")
    assert figures(-1e-9, 5) == ("0", "5.00")
    assert [percent(v) for v in (0.0123, 0.19, 0.996, 1.5)] == ["1.2%", "19%", "99.6%", "150%"]
    assert [pvalue_text(p) for p in (0, 0.0042, 0.049)] == ["p < 0.001", "p = 0.004", "p = 0.049"]
