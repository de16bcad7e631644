"""Results saved by any release still open, whole."""

import matplotlib.pyplot as plt
import pytest
import xarray as xr

from tests.data.save_results import SAVED, as_csv, results
from tests.helpers import VERBS
from ustat_accessor.results.schema import FORMAT

FILES = sorted(SAVED.glob("*/*.nc"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_saved_result_gives_the_table_it_gave_then(path):
    result = xr.load_dataset(path)
    assert as_csv(result) == path.with_suffix(".csv").read_text("utf-8")
    ax = result.ustat.plot()
    assert ax.has_data()
    plt.close(ax.figure)


def test_todays_results_keep_the_names_of_todays_format():
    today = results()
    assert {result.attrs["verb"] for result in today.values()} == set(VERBS)
    for name, result in today.items():
        saved = xr.load_dataset(SAVED / f"format-{FORMAT}" / f"{name}.nc")
        assert set(saved.attrs) <= set(result.attrs)
        assert all(result[v].dims == saved[v].dims for v in saved.variables)
