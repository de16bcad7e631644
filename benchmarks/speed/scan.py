"""What `scan` costs, beside ruptures and beside one search for changes in the mean."""

import importlib.util
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..command import print_table
from .peers import HEADER, row
from .timing import duration, panel, seconds, times

N, N_SERIES, TIMED_FOR_RUPTURES = 1000, 1000, 100


def daily_table() -> pd.DataFrame:
    """Every second series has two steps of two standard deviations."""
    data = panel(N, N_SERIES).set_axis(pd.date_range("2020", periods=N))
    data.iloc[N // 3 : 2 * N // 3, ::2] += 2
    return data


def ruptures_seconds(data: pd.DataFrame) -> float | None:
    """Per series, of its compiled PELT with Schwarz's penalty for this noise."""
    if importlib.util.find_spec("ruptures") is None:
        return None
    from ruptures import KernelCPD

    columns = np.ascontiguousarray(data.to_numpy().T[:TIMED_FOR_RUPTURES])
    long_run_variance = (1 + 0.3) / (1 - 0.3)
    penalty = 2 * np.log(N) * long_run_variance
    loop = seconds(
        lambda: [KernelCPD("linear").fit_predict(x, pen=penalty) for x in columns], cores=1
    )
    return loop / len(columns)


def _beside_change_points() -> Iterator[list[str]]:
    tables = {"1,000 daily series": daily_table(), "one series of 100,000": panel(100_000, 1)}
    for name, data in tables.items():
        ours = seconds(lambda data=data: data.ustat.scan(progress=False))
        mean = seconds(lambda data=data: data.ustat.change_points("mean", progress=False))
        yield [name, duration(ours), duration(mean), times(ours / mean)]


def against_ruptures() -> None:
    data, name = daily_table(), f"`scan`, {N_SERIES:,} daily series of {N:,}, half with two steps"
    theirs = ruptures_seconds(data)
    found = row(name, lambda: data.ustat.scan(progress=False), N_SERIES, "`KernelCPD`", theirs)
    print_table("Per series", HEADER, [found])


def against_change_points() -> None:
    header = ["data", "scan", 'change_points("mean")', "ratio"]
    print_table("scan", header, _beside_change_points())


SECTIONS = {"ruptures": against_ruptures, "scan": against_change_points}
