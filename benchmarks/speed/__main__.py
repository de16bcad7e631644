"""python -m benchmarks.speed [section ...] prints the tables of docs/performance.md."""

import os
import platform
from importlib.metadata import version

from ..command import run_sections
from . import cluster, peers, resources, scaling

SECTIONS = {
    "peers": peers.against_peers,
    "costs": scaling.every_kernel_and_method,
    "changes": scaling.several_changes,
    "scaling": scaling.growth,
    "latency": resources.latency,
    "memory": resources.memory,
    "vectors": resources.vector_instructions,
    "cluster": cluster.larger_than_memory,
}


if __name__ == "__main__":
    versions = (f"{name} {version(name)}" for name in ("numpy", "numba", "pandas", "dask"))
    machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    print(machine, *versions, sep=", ")
    run_sections(__doc__, SECTIONS)
