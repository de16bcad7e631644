"""trend_test and rolling beside the loops that they replace."""

import importlib.util

from scipy import stats

import ustat_accessor

from ..command import print_table
from .timing import duration, panel, seconds, times


def trend():
    n, n_series = 1000, 1000
    data = panel(n, n_series)
    rows = []
    if importlib.util.find_spec("pymannkendall"):
        from pymannkendall import hamed_rao_modification_test

        theirs = seconds(lambda: hamed_rao_modification_test(data.iloc[:, 0].to_numpy()), cores=1)
        rows.append(["pymannkendall, Hamed-Rao", duration(theirs), times(1)])
    else:
        theirs = None
        print("pymannkendall is not installed.\n")
    for label, season, cores in (
        ("", "auto", None),
        (", one core", "auto", 1),
        (", season=None", None, None),
    ):
        ours = seconds(lambda s=season: data.ustat.trend_test(season=s), cores) / n_series
        rows.append([f"trend_test{label}", duration(ours), times(theirs / ours) if theirs else ""])
    print_table(f"{n_series:,} series of n = {n:,}", ["", "a series", "speed"], rows)


def rolling():
    n, window = 5000, 250
    data = panel(n, 2)
    x, y = data.to_numpy().T
    sampled = range(window, n + 1, 10)
    loop = seconds(
        lambda: [stats.kendalltau(x[t - window : t], y[t - window : t]) for t in sampled]
    )
    loop *= (n - window + 1) / len(sampled)
    rows = [["scipy.stats.kendalltau (every tenth window, scaled)", duration(loop), times(1)]]
    for label, level in (("level=None", None), ("with the band", 0.95)):
        ours = seconds(lambda v=level: data.ustat.rolling("kendall", window=window, level=v))
        rows.append([f"rolling, {label}", duration(ours), times(loop / ours)])
    print_table(f"Kendall's tau, n = {n:,}, window {window}", ["", "time", "speed"], rows)

    wide, partner = panel(n, 100), panel(n, 100, seed=1)
    windows = wide.rolling(window)
    cases = {
        "mean": windows.mean,
        "std": windows.std,
        "median": windows.median,
        "pearson": lambda: windows.corr(partner),
    }
    rows = []
    for kernel, theirs in cases.items():
        options = {"window": window, "other": partner if kernel == "pearson" else None}
        ours = [
            seconds(
                lambda k=kernel, o=options | more: ustat_accessor.rolling(wide, k, **o), budget=0
            )
            for more in ({"season": None, "level": None}, {})
        ]
        rows.append([kernel, *map(duration, (seconds(theirs, budget=0), *ours))])
    header = ["kernel", "pandas", "level=None, season=None", "defaults"]
    print_table(f"100 series of n = {n:,}, window {window}", header, rows)


SECTIONS = {"trend": trend, "rolling": rolling}
