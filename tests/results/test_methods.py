"""to_frame, matrix and adjust."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.stats.multitest import multipletests

from tests.data.save_results import SAVED
from tests.helpers import assert_survives_saving, nothing_computed
from ustat_accessor import simulate

THEIR_NAMES = {"bh": "fdr_bh", "by": "fdr_by", "holm": "holm", "bonferroni": "bonferroni"}


@pytest.fixture
def grid():
    shifts = simulate.Change(40, mean=np.linspace(0, 1.5, 60))
    values = simulate.panel(80, 60, changes=shifts, rng=0).values.reshape(80, 6, 10)
    values[:, 0, :4] = np.nan
    return xr.DataArray(values, dims=["time", "y", "x"])


@pytest.mark.parametrize("method", THEIR_NAMES)
def test_adjust_agrees_with_statsmodels_and_skips_untested_series(grid, method):
    result = grid.ustat.change_test("mean", method="calibrated").ustat.adjust(method, alpha=0.1)
    tested = result.status.values == 0
    rejected, adjusted, *_ = multipletests(result.pvalue.values[tested], 0.1, THEIR_NAMES[method])
    assert 0 < rejected.sum() < tested.sum() == 56
    assert_allclose(result.pvalue_adjusted.values[tested], adjusted)
    assert_array_equal(result.significant.values[tested], rejected)
    assert not result.significant.values[~tested].any()
    assert np.isnan(result.pvalue_adjusted.values[~tested]).all()
    assert_survives_saving(result)


def test_adjust_prefers_the_pvalue_of_the_series_and_can_be_repeated(grid):
    result = grid.ustat.change_test("mean", method="asymptotic")
    both = result.assign(series_pvalue=result.pvalue, pvalue=result.pvalue.expand_dims(change=2))
    adjusted = both.ustat.adjust("holm").ustat.adjust()
    xr.testing.assert_identical(adjusted.pvalue_adjusted, result.ustat.adjust().pvalue_adjusted)


def test_adjust_stays_lazy_and_spans_the_chunks(grid):
    eager = grid.ustat.change_test("mean", method="asymptotic")
    with nothing_computed():
        lazy = eager.chunk(y=2, x=4).ustat.adjust()
    xr.testing.assert_identical(lazy.compute(), eager.ustat.adjust())
    assert_survives_saving(lazy)


@pytest.mark.filterwarnings("error")
def test_adjust_warns_only_when_the_floor_is_in_the_way():
    data = simulate.panel(100, 30, changes=simulate.Change(50, mean=np.eye(30)[0] * 5), rng=0)
    with pytest.warns(UserWarning, match="floor.*calibrated.*at least 600"):
        data.ustat.change_test("mean", n_resamples=199, rng=0).ustat.adjust()
    assert data.ustat.change_test("mean", rng=0).ustat.adjust().significant[0]


def test_matrix_is_symmetric_and_blank_where_there_is_no_pair(frame):
    square = frame.ustat.estimate("kendall").ustat.matrix("estimate").to_pandas()
    assert_allclose(square, frame.corr("kendall").mask(np.eye(3, dtype=bool)))
    assert square.index.tolist() == square.columns.tolist() == ["a", "b", "c"]
    result = frame.ustat.change_test("kendall", pairs=[("a", "b"), ("c", "b")])
    times = result.ustat.matrix("change_time")
    assert times.sel(left="b", right="c") == result.change_time.sel(pair="c ~ b")
    assert times.sel(left="a", right="c").isnull()


def test_to_frame_has_a_row_per_change_and_keeps_series_without(frame):
    table = frame.assign(c=np.nan).ustat.change_points("gini").ustat.to_frame()
    assert table.index.tolist() == [("a", 0), ("b", 0), ("c", 0)]
    assert table["change_time"].notna().tolist() == [True, False, False]
    assert table["status"].tolist() == ["ok", "ok", "no_data"]


def test_to_frame_leaves_out_replicates_and_keeps_a_selected_label(frame):
    result = frame.ustat.change_test("gini", keep_replicates=True)
    assert len(result.ustat.to_frame()) == 3
    assert result.sel(series="b").ustat.to_frame()["series"].tolist() == ["b"]


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda f: f.to_xarray().ustat.to_frame(), "not a result"),
        (lambda f: f.ustat.estimate("mean").ustat.adjust(), "no 'pvalue'"),
        (lambda f: f.ustat.panel_test("mean").ustat.adjust(), "whole panel"),
        (lambda _: xr.load_dataset(SAVED / "format-1/change_points.nc").ustat.adjust(), "again"),
        (lambda f: f.ustat.change_test("mean").ustat.adjust("fdr_bh"), "Use 'bh'"),
        (lambda f: f.ustat.estimate("mean").ustat.matrix("estimate"), "two-variable kernel"),
        (
            lambda f: f.ustat.estimate("mean").assign_attrs(ustat_format=99).ustat.to_frame(),
            "Upgrade",
        ),
    ],
)
def test_misuse_is_explained(frame, misuse, message):
    with pytest.raises(ValueError, match=message):
        misuse(frame)
