"""python -m benchmarks.speed [section ...] prints the tables of docs/performance.md."""

import argparse
import os
import platform
import warnings
from importlib.metadata import version

from . import cluster, peers, resources, scaling

SECTIONS = {
    "peers": peers.against_peers,
    "costs": scaling.every_kernel_and_method,
    "scaling": scaling.growth,
    "latency": resources.latency,
    "memory": resources.memory,
    "vectors": resources.vector_instructions,
    "cluster": cluster.larger_than_memory,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; default: all")
    names = parser.parse_args().sections or list(SECTIONS)
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"no section {', '.join(unknown)}")
    warnings.filterwarnings("ignore", message=".*so persistent")
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "pandas", "dask"))
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {versions}"
    )
    for name in names:
        print(f"\n## {name}\n", flush=True)
        SECTIONS[name]()


if __name__ == "__main__":
    main()
