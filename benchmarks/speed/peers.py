"""Time per series or pair in a panel of 200, against the tools that people use today."""

import importlib.util
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..command import print_table
from ..r import numbers_from_r
from .timing import duration, panel, seconds, seconds_per_test, task, times

N_SERIES = 200
HEADER = ["work", "all cores", "one core", "peer", "speed-up", "on one core"]
NPCP = {
    "variance": "cpVar(x[, i]",
    "gini": "cpGini(x[, i]",
    "kendall": "cpTau(cbind(x[, i], y[, i])",
}
ROBCP = {
    "variance": "scale_cusum(x[, i], 'empVar')",
    "gini": "scale_cusum(x[, i], 'GMD')",
    "kendall": "cor_cusum(cbind(x[, i], y[, i]), 'tau')",
}


def r_seconds(package: str, call: str, data: pd.DataFrame, n_series: int) -> float | None:
    """R's processor time per series, over the first columns; None if the package is missing."""
    loop = f"sum(system.time(for (i in 1:{n_series}) {call})[1:2])"
    took = numbers_from_r(package, loop, x=data, y=panel(*data.shape, seed=1))
    return None if took is None else took.item() / n_series


def arch_seconds(data: pd.DataFrame) -> float | None:
    if importlib.util.find_spec("arch") is None:
        return None
    from arch.bootstrap import StationaryBootstrap

    x = data.iloc[:, 0].to_numpy()
    return seconds(lambda: StationaryBootstrap(10, x, seed=0).conf_int(np.var, reps=999), cores=1)


def row(
    name: str, work: Callable[[], Any], count: int, peer: str, theirs: float | None
) -> list[str]:
    return _compared(name, [seconds(work, cores) / count for cores in (None, 1)], peer, theirs)


def _test_row(kernel: str, method: str, n: int, peer: str, theirs: float | None) -> list[str]:
    ours = [seconds_per_test(kernel, method, n, N_SERIES, cores) for cores in (None, 1)]
    return _compared(f"{method}, n = {n}, {kernel}", ours, peer, theirs)


def _compared(name: str, ours: list[float], peer: str, theirs: float | None) -> list[str]:
    if theirs is None:
        return [name, *map(duration, ours), f"{peer} is not installed", "", ""]
    return [
        name,
        *map(duration, ours),
        f"{peer} {duration(theirs)}",
        *(times(theirs / t) for t in ours),
    ]


def rows() -> Iterator[list[str]]:
    long, short = panel(1000, N_SERIES), panel(200, N_SERIES)
    for method, npcp_method, data in (("hat", "nonseq", long), ("check", "seq", short)):
        for kernel, call in NPCP.items():
            theirs = r_seconds("npcp", f"{call}, method = '{npcp_method}', N = 999)", data, 1)
            yield _test_row(kernel, method, len(data), "npcp", theirs)
    for kernel, call in ROBCP.items():
        theirs = r_seconds("robcp", call, long, N_SERIES)
        yield _test_row(kernel, "asymptotic", len(long), "robcp", theirs)

    wide = long.iloc[:, :50]
    theirs = seconds(lambda: wide.corr("kendall"), cores=1)
    name = "Kendall `estimate`, all pairs of 50 × 1000"
    yield row(name, lambda: wide.ustat.estimate("kendall"), 1, "`DataFrame.corr`", theirs)
    work = task("conf_int", "variance", long, n_resamples=999)
    yield row("`conf_int`, n = 1000, variance", work, N_SERIES, "arch", arch_seconds(long))


def against_peers() -> None:
    print_table("Per series or pair, in a panel of 200", HEADER, rows())


SECTIONS = {"peers": against_peers}
