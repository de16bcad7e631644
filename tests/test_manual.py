"""The manual's examples run."""

import re
from pathlib import Path

import dask.dataframe as dd
import matplotlib.pyplot as plt
import pytest

import ustat_accessor as ustat

ROOT = Path(__file__).parents[1]
EXAMPLES = {
    page.name: blocks
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if (blocks := re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
}


@pytest.mark.filterwarnings("ignore:::zarr")
@pytest.mark.parametrize("page", EXAMPLES)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if page == "dask.md":
        data = ustat.simulate.panel(30, 2, rng=0)
        data.rename("sst").to_zarr("sst.zarr")
        table = data.rename(time="date", sample="ticker").to_dataframe("return").reset_index()
        dd.from_pandas(table, npartitions=2).to_parquet("returns")
    names = {}
    exec("\n".join(EXAMPLES[page]), names)
    plt.close("all")
    results = [value for value in names.values() if "ustat_format" in getattr(value, "attrs", ())]
    assert results
    assert all((result["status"] == 0).all() for result in results)
