"""examples/batch.py on a cube that is larger than its workers' memory."""

import tempfile
import time

import dask.array as da
import numpy as np
import xarray as xr

from examples import batch

from ..command import print_table
from .timing import duration

SHAPE, CHUNKS = (2000, 720, 720), (10, 720, 720)
WORKERS, WORKER_BYTES = 2, 10**9


def peak_bytes() -> int:
    """Linux only. getrusage would include the peak of the process that started the worker."""
    with open("/proc/self/status") as status:
        return next(1024 * int(line.split()[1]) for line in status if line.startswith("VmHWM"))


def larger_than_memory() -> None:
    with tempfile.TemporaryDirectory() as folder:
        values = da.random.default_rng(0).standard_normal(SHAPE, chunks=CHUNKS, dtype=np.float32)
        cube = xr.Dataset({"anomaly": (("time", "lat", "lon"), values)})
        cube.to_zarr(f"{folder}/in.zarr")
        arguments = f"--workers {WORKERS} --memory-limit {WORKER_BYTES} --variable anomaly"
        options = batch.parse([f"{folder}/in.zarr", f"{folder}/out.zarr", *arguments.split()])
        options.method = "hat"
        with batch.connect(options) as client:
            started = set(client.run(peak_bytes))
            start = time.perf_counter()
            batch.run(options)
            took = time.perf_counter() - start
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


SECTIONS = {"cluster": larger_than_memory}
