"""A daily job: add the new rows to a saved monitor, and print the alarms that they raise.

python examples/daily.py watch.nc history.csv     # the first run learns the history
python examples/daily.py watch.nc today.csv

A CSV file has dates in its first column and a series in each of the others.
"""

import argparse
import os
from pathlib import Path

import pandas as pd
import xarray as xr

import ustat_accessor  # noqa: F401


def save(watch: xr.Dataset, path: Path) -> None:
    """Write beside the old state and then swap, so that a crash leaves one or the other whole."""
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
    options = parser.parse_args(arguments)
    rows = pd.read_csv(options.rows, index_col=0, parse_dates=True)

    if not options.state.exists():
        watch = rows.ustat.monitor(options.kernel)
        print(f"Watching {int((watch.status == 0).sum())} of {watch.status.size} series.")
    else:
        old = xr.load_dataset(options.state)
        watch = old.ustat.update(rows)
        is_new = (watch.alarm & ~old.alarm).values.ravel()
        # Reported before saving: a crash may then repeat an alarm, but cannot lose one.
        for name, found in watch.ustat.to_frame()[is_new].iterrows():
            print(
                f"{name}: {watch.parameter} went from {found.before:.3g} to {found.after:.3g} "
                f"on {found.change_time:%Y-%m-%d} (alarm on {found.alarm_time:%Y-%m-%d})",
                flush=True,
            )
    save(watch, options.state)


if __name__ == "__main__":
    main()
