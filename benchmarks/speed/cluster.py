"""What a cluster adds to reading and analysing; and a cube larger than its workers' memory."""

import argparse
import functools
import tempfile
from collections.abc import Iterator
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr

import ustat_accessor as ustat
from examples import batch

from ..command import print_table
from .timing import duration, timed, times

SHAPE, CHUNKS = (2000, 600, 600), (10, 600, 600)
PANEL_SHAPE, PANEL_CHUNKS = (1000, 100_000), (10, 100_000)
WORKERS, WORKER_BYTES = 2, 10**9


def peak_bytes() -> int:
    """Linux only. getrusage would include the peak of the process that started the worker."""
    with open("/proc/self/status") as status:
        return next(1024 * int(line.split()[1]) for line in status if line.startswith("VmHWM"))


def stored_noise(
    folder: str, shape: tuple[int, ...], chunks: tuple[int, ...]
) -> tuple[xr.DataArray, argparse.Namespace]:
    """A new Zarr store, opened; and the options of a batch job on it."""
    values = da.random.default_rng(0).standard_normal(shape, chunks=chunks, dtype=np.float32)
    dims = ("time", "lat", "lon")[: len(shape)]
    xr.Dataset({"anomaly": (dims, values)}).to_zarr(f"{folder}/in.zarr")
    arguments = f"--workers {WORKERS} --memory-limit {WORKER_BYTES} --variable anomaly"
    options = batch.parse([f"{folder}/in.zarr", f"{folder}/out.zarr", *arguments.split()])
    return xr.open_zarr(options.source)["anomaly"], options


def overhead() -> None:
    def test(data: xr.DataArray, method: str) -> None:
        ustat.change_test(data, "variance", method=method, rng=0).compute()

    def rows(stored: xr.DataArray, client: Any) -> Iterator[list[str]]:
        loaded = stored.compute(scheduler="threads")
        for method in ("hat", "calibrated"):
            # Each process imports and loads its loops once, however long the job.
            test(loaded[:, :1000], method)
            client.run(test, loaded[:, :1000].copy(), method)
            reading = timed(stored.var("time").compute)
            with dask.config.set(num_workers=WORKERS):
                in_memory = timed(functools.partial(test, loaded, method))
            on_cluster = timed(functools.partial(test, stored, method))
            yield [
                method,
                *map(duration, (reading, in_memory, on_cluster)),
                times(on_cluster / (reading + in_memory)),
                f"{max(client.run(peak_bytes).values()) / 1e6:.0f} MB",
            ]

    title = f"Variance tests of {PANEL_SHAPE[1]:,} series of {PANEL_SHAPE[0]:,}, chunked along time"
    header = ["method", "reading, with a variance", "in memory", "from Zarr, on the cluster"]
    with tempfile.TemporaryDirectory() as folder:
        stored, options = stored_noise(folder, PANEL_SHAPE, PANEL_CHUNKS)
        with batch.connect(options) as client:
            stored[:40].var("time").compute()
            print_table(title, [*header, "÷ their sum", "peak per worker"], rows(stored, client))


def larger_than_memory() -> None:
    with tempfile.TemporaryDirectory() as folder:
        cube, options = stored_noise(folder, SHAPE, CHUNKS)
        options.method = "hat"
        with batch.connect(options) as client:
            started = set(client.run(peak_bytes))
            took = timed(lambda: batch.run(options))
            peaks = client.run(peak_bytes)
        tested = int((xr.open_zarr(f"{folder}/out.zarr")["status"] == 0).sum())
    measured = {
        "cube": f"{' × '.join(map(str, SHAPE))} float32, {cube.nbytes / 1e9:.2f} GB",
        "stored in chunks of": " × ".join(map(str, CHUNKS)),
        "workers": f"{WORKERS}, each with one thread and {WORKER_BYTES / 1e9:g} GB",
        "variance hat test": f"{tested:,} series in {duration(took)}",
        "throughput": f"{tested / took:,.0f} series/s, {cube.nbytes / took / 1e6:.0f} MB/s",
        "peak memory per worker": ", ".join(f"{peak / 1e6:.0f} MB" for peak in peaks.values()),
        "workers restarted": str(len(started - set(peaks))),
    }
    print_table("Zarr in, Zarr out", ["batch job", "measured"], measured.items())


SECTIONS = {"overhead": overhead, "cluster": larger_than_memory}
