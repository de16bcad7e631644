"""A daily job: add the new rows to a saved monitor, and print the alarms that they raise.

python examples/daily.py watch.nc history.csv     # the first run learns the history
python examples/daily.py watch.nc today.csv

A CSV file has dates in its first column and a series in each of the others. Run one job at a time.
"""

import argparse
import os
from pathlib import Path

import pandas as pd
import xarray as xr

import ustat_accessor  # noqa: F401


def save(watch: xr.Dataset, path: Path) -> None:
    """Write beside the old state and then swap, so that a crash leaves one or the other whole."""
    for old in path.parent.iterdir():  # the drafts of runs that were killed
        if old.name.startswith(f"{path.name}.") and old.suffix == ".tmp":
            old.unlink()
    draft = path.with_name(f"{path.name}.{os.getpid()}.tmp")
    try:
        watch.to_netcdf(draft)
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("state", type=Path, help="the netCDF file that holds the monitor")
    parser.add_argument("rows", type=Path, help="a CSV file; rows already seen are skipped")
    parser.add_argument("--kernel", default="mean", help="what to watch; read on the first run")
    parser.add_argument("--max-gap", help="the longest silence, such as 3D; read on the first run")
    parser.add_argument("--accept-jump", action="store_true", help="take rows after a long pause")
    options = parser.parse_args(arguments)
    # The dates stay text. pandas would guess whether 05/08 is in May or August, file by file.
    rows = pd.read_csv(options.rows, index_col=0)

    if not options.state.exists():
        watch = rows.ustat.monitor(
            options.kernel, trend="auto", restart=True, max_gap=options.max_gap
        )
        print(f"Watching {int(watch.watching.sum())} of {watch.watching.size} series.")
    else:
        watch = xr.load_dataset(options.state)
        watch = watch.ustat.update(rows, new_series="add", accept_jump=options.accept_jump)
        # Reported before saving: a crash may then repeat an alarm, but cannot lose one.
        for text in watch.ustat.summary(new=True).text:
            print(text, flush=True)
    save(watch, options.state)


if __name__ == "__main__":
    main()
