"""`events` on a table that is larger than its workers' memory."""

import tempfile
import time

import dask.array as da
import numpy as np
import xarray as xr

from ..command import print_table
from .cluster import peak_bytes

N_SERIES, N, AT, SIZE, EVERY = 100_000, 1000, 600, 0.3, 50


def on_a_cluster() -> None:
    from distributed import Client, LocalCluster

    values = da.random.default_rng(0).standard_normal((N_SERIES, N), chunks=(2000, N))
    rises = np.arange(N_SERIES) % EVERY == 0
    values += SIZE * da.from_array(rises, 2000)[:, None] * (np.arange(N) >= AT)
    workers = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": 10**9}
    with tempfile.TemporaryDirectory() as folder:
        xr.Dataset({"x": (("series", "time"), values.astype(np.float32))}).to_zarr(folder, mode="w")
        cluster = LocalCluster(host="127.0.0.1", dashboard_address=None, **workers)
        with cluster, Client(cluster) as client:
            start = time.perf_counter()
            found = xr.open_zarr(folder).x.ustat.events(progress=True)
            seconds = time.perf_counter() - start
            peak = max(client.run(peak_bytes).values())
            cpu = sum(client.run(time.process_time).values()) + time.process_time()
    members = found.member[0].values
    row = [f"{seconds:.0f} s", f"{cpu:.0f} s", *(f"{b / 1e6:.0f} MB" for b in (peak, peak_bytes()))]
    row += [f"{found.change_index[0]:.0f}", f"{members[rises].mean():.0%}"]
    header = ["time", "CPU", "peak per worker", "peak in the client", "row", "recall", "precision"]
    title = f"{N_SERIES:,} series of {N:,} from Zarr, of which 2% rise by {SIZE}σ at row {AT}"
    print_table(title, header, [[*row, f"{rises[members].mean():.0%}"]])


SECTIONS = {"events-cluster": on_a_cluster}
