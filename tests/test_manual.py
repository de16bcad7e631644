"""The manual's examples run, its links lead somewhere, and its reference is whole."""

import re
from pathlib import Path

import dask.dataframe as dd
import matplotlib.pyplot as plt
import pytest

import ustat_accessor as ustat
from ustat_accessor.accessors import DataAccessor, DatasetAccessor
from ustat_accessor.core.kernels import KERNELS

ROOT = Path(__file__).parents[1]
PAGES = {
    page: page.read_text("utf-8")
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
EXAMPLES = {
    page.relative_to(ROOT).as_posix(): blocks
    for page, text in PAGES.items()
    if (blocks := re.findall(r"```python\n(.*?)```", text, re.DOTALL))
}


@pytest.mark.filterwarnings("ignore:::zarr")
@pytest.mark.parametrize("page", EXAMPLES)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if page == "docs/dask.md":
        data = ustat.simulate.panel(30, 2, rng=0)
        data.rename("sst").to_zarr("sst.zarr")
        table = data.rename(time="date", sample="ticker").to_dataframe("return").reset_index()
        dd.from_pandas(table, npartitions=2).to_parquet("returns")
    names = {}
    exec("\n".join(EXAMPLES[page]), names)
    plt.close("all")
    results = [value for value in names.values() if "ustat_format" in getattr(value, "attrs", ())]
    assert results
    assert all((result["status"] == 0).all() for result in results if "status" in result)


def test_the_picture_of_visible_and_significant_shows_one_of_each(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(EXAMPLES["docs/visible.md"]), names)
    plt.close("all")
    told = names["changes"][["series", "what", "significant"]].to_numpy().tolist()
    assert told == [["Nile", "level", True], ["Lake Huron", "slope", False]]


def test_the_variables_that_the_page_on_results_lists_are_in_the_results():
    section = PAGES[ROOT / "docs/results.md"].split("## Changes")[1].split("\n## ")[0]
    data = ustat.simulate.panel(60, 2, rng=0)
    results = {"scan": data.ustat.scan(), "change_points": data.ustat.change_points("mean")}
    cells = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
    assert cells
    for cell in cells:
        names = set(re.findall(r"`([a-z]\w+)`", cell))
        for verb in names & set(results) or results:
            assert names - set(results) <= set(results[verb].data_vars), verb


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_within_the_project_lead_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (page.parent / path).resolve() if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", PAGES[target], re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_has_every_name_every_kernel_and_every_method_of_a_result():
    listed = re.findall(
        r"auto(?:function|module):: ustat_accessor\.(\w+)", PAGES[ROOT / "docs/api.md"]
    )
    assert sorted(listed) == sorted(ustat.__all__)
    assert [name for name in KERNELS if f'`"{name}"`' not in PAGES[ROOT / "docs/methods.md"]] == []
    methods = set(dir(DatasetAccessor)) - set(dir(DataAccessor)) - set(ustat.__all__)
    methods = {name for name in methods if not name.startswith("_")}
    assert methods <= set(re.findall(r"DatasetAccessor\.(\w+)", PAGES[ROOT / "docs/api.md"]))
