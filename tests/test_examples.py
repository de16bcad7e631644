"""The scripts and notebooks that the README offers."""

import json
import sys
from pathlib import Path

import pytest
import xarray as xr

import ustat_accessor as ustat
from examples import batch, macro, measles
from ustat_accessor.core.kernels import gini

ROOT = Path(__file__).parents[1]


def test_the_first_example_prints_the_sentences_that_the_readme_quotes(tmp_path, capsys):
    measles.main(["--picture", str(tmp_path / "picture.png")])
    sentences = capsys.readouterr().out.split("\n\n")[1]
    assert f"```text\n{sentences}\n```" in (ROOT / "README.md").read_text("utf-8")
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")


def test_the_papers_example_prints_its_tables_from_compiled_loops(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["macro.py", "--picture", str(tmp_path / "picture.png")])
    macro.main()
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert any(row[:2] == ["realgdp", "1984Q3"] and "2.085" in row for row in rows)
    assert any(row[:3] == ["realgdp", "~", "realcons"] for row in rows)
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")
    assert gini._sweep.dispatchers


@pytest.mark.xdist_group("cluster")
@pytest.mark.filterwarnings("ignore:::zarr")
def test_the_batch_job_writes_what_an_eager_call_returns(tmp_path):
    cube = ustat.simulate.panel(60, 4, variables=3, rng=0).rename("sst")
    cube.chunk(time=7).to_zarr(tmp_path / "in.zarr")
    paths = [str(tmp_path / name) for name in ("in.zarr", "out.zarr")]
    batch.main([*paths, "--variable", "sst", "--workers", "1"])
    xr.testing.assert_equal(xr.open_zarr(paths[1]), cube.ustat.change_test("variance", rng=0))


@pytest.mark.parametrize("name", ["climate", "markets", "operations"])
def test_a_notebook_is_stored_as_run_with_pictures_and_no_warnings(name):
    cells = json.loads((ROOT / "examples" / f"{name}.ipynb").read_text("utf-8"))["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    outputs = [output for cell in code for output in cell["outputs"]]
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    assert any("image/png" in output.get("data", ()) for output in outputs)
    assert not [each for each in outputs if "traceback" in each or each.get("name") == "stderr"]
