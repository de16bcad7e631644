"""python -m benchmarks.speed [section ...] prints the tables of docs/evidence/speed.md."""

import os
import platform
from importlib.metadata import version

from ..command import run_sections

if __name__ == "__main__":
    versions = (f"{name} {version(name)}" for name in ("numpy", "numba", "pandas", "dask"))
    machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    print(machine, *versions, sep=", ")
    run_sections(__doc__, __package__)
