"""The scripts that the README offers."""

import sys

import pytest
import xarray as xr

import ustat_accessor as ustat
from examples import batch, macro
from ustat_accessor.core.kernels import gini


def test_the_main_job_prints_its_tables_from_compiled_loops(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["macro.py", "--picture", str(tmp_path / "picture.png")])
    macro.main()
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert any(row[:2] == ["realgdp", "1984Q3"] and "2.085" in row for row in rows)
    assert any(row[:3] == ["realgdp", "~", "realcons"] for row in rows)
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")
    assert gini._sweep._for_python.signatures


@pytest.mark.xdist_group("cluster")
@pytest.mark.filterwarnings("ignore:::zarr")
def test_the_batch_job_writes_what_an_eager_call_returns(tmp_path):
    cube = ustat.simulate.panel(60, 4, variables=3, rng=0).rename("sst")
    cube.chunk(time=7).to_zarr(tmp_path / "in.zarr")
    paths = [str(tmp_path / name) for name in ("in.zarr", "out.zarr")]
    batch.main([*paths, "--variable", "sst", "--workers", "1"])
    xr.testing.assert_equal(xr.open_zarr(paths[1]), cube.ustat.change_test("variance", rng=0))
