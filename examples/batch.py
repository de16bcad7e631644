"""A batch job: Zarr in, a change test for every series, Zarr out.

python examples/batch.py sst.zarr breaks.zarr --variable sst --kernel variance
python examples/batch.py sst.zarr breaks.zarr --scheduler tcp://HOST:8786
"""

import argparse
import contextlib
from collections.abc import Iterator

import xarray as xr
from distributed import Client, LocalCluster

import ustat_accessor  # noqa: F401


def parse(arguments: list[str] | None = None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("source", help="the Zarr store to read")
    parser.add_argument("target", help="the Zarr store to create; it must not exist")
    parser.add_argument("--variable", help="by default, every variable along time")
    parser.add_argument("--kernel", default="variance")
    parser.add_argument("--method", default="check")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--scheduler", help="its address; by default, start a local cluster")
    parser.add_argument("--workers", type=int, help="of the local cluster; by default, one a core")
    parser.add_argument("--memory-limit", default="auto", help="per local worker, such as 2GB")
    return parser.parse_args(arguments)


@contextlib.contextmanager
def connect(options: argparse.Namespace) -> Iterator[Client]:
    with contextlib.ExitStack() as stack:
        cluster = options.scheduler or stack.enter_context(
            LocalCluster(
                n_workers=options.workers,
                threads_per_worker=1,
                memory_limit=options.memory_limit,
                host="127.0.0.1",
                dashboard_address=None,
            )
        )
        yield stack.enter_context(Client(cluster))


def run(options: argparse.Namespace) -> None:
    """Runs on whichever cluster is active."""
    data = xr.open_zarr(options.source)
    series = data[options.variable] if options.variable else data
    result = series.ustat.change_test(options.kernel, method=options.method, rng=options.seed)
    result.to_zarr(options.target, mode="w-")


def main(arguments: list[str] | None = None) -> None:
    options = parse(arguments)
    with connect(options):
        run(options)
    status = xr.open_zarr(options.target)["status"]
    print(f"Tested {int((status == 0).sum()):,} of {status.size:,} series: {options.target}")


if __name__ == "__main__":
    main()
