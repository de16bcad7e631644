"""What `monitor` and `update` cost, beside npcp's open-end detector and river's ADWIN."""

import importlib.util
import time

import numpy as np
import pandas as pd

from ..command import print_table
from ..r import numbers_from_r
from ..studies.common import percent
from ..studies.monitor import HISTORY, STEPS, median_delay, noise, watch
from .timing import duration, seconds, times

WIDE, SAMPLES = 100_000, 100
_NPCP = (
    "{took <- system.time(at <- apply(x, 2, function(v) monOpenEndCpMean(detOpenEndCpMean("
    f"v[1:{HISTORY}], v[-(1:{HISTORY})]), plot = FALSE)$time.alarm - 1))"
    "[['elapsed']]; c(took, at)}"
)


def one_row():
    values = np.random.default_rng(0).normal(size=(HISTORY + 12, WIDE))
    data = pd.DataFrame(values, pd.date_range("2026-01-01", periods=len(values)))
    history, row = data.iloc[:HISTORY], data.iloc[-1:]
    started = watch(data.iloc[:-1], start=data.index[HISTORY])
    update = seconds(lambda: started.ustat.update(row))
    test = seconds(
        lambda: history.ustat.change_test("mean", method="asymptotic", progress=False), budget=0
    )
    print_table(
        f"One new row for {WIDE:,} series",
        ["update", f"asymptotic test of {HISTORY} rows", "update ÷ test", "state per series"],
        [[duration(update), duration(test), times(update / test), f"{started.nbytes // WIDE} B"]],
    )


def _ours(values):
    start = time.perf_counter()
    alarms = watch(values).alarm_index.values
    return time.perf_counter() - start, alarms


def _npcp(values):
    found = numbers_from_r("npcp", _NPCP, x=values)
    return None if found is None else (found[0], found[1:])


def _adwin(values):
    if importlib.util.find_spec("river") is None:
        return None
    from river.drift import ADWIN

    def first_alarm(series):
        detector = ADWIN()
        for position, value in enumerate(series):
            detector.update(value)
            if detector.drift_detected and position >= HISTORY:
                return position
        return np.nan

    start = time.perf_counter()
    alarms = np.array([first_alarm(series) for series in values.T.tolist()], float)
    return time.perf_counter() - start, alarms


def peers():
    steady = [noise(name, HISTORY + STEPS, SAMPLES) for name in ("independent", "AR 0.5", "AR 0.8")]
    _ours(steady[0])

    def row(name, run):
        runs = [run(values) for values in steady]
        if runs[0] is None:
            return [name, "not installed", *[""] * 5]
        delays = []
        for change in (150, 700):
            shifted = steady[0] + (np.arange(HISTORY + STEPS) >= change)[:, None]
            delays.append(median_delay(run(shifted[: change + 200])[1], change))
        false = [percent(np.isfinite(alarms)) for _, alarms in runs]
        return [name, duration(runs[0][0] / SAMPLES), *false, *delays]

    print_table(
        f"{SAMPLES} series, a history of 100 and 1,000 steps: % false alarms, and delays for 1σ",
        ["", "time per series", "independent", "AR 0.5", "AR 0.8", "delay at 150", "at 700"],
        [row("monitor", _ours), row("npcp, open-end T", _npcp), row("river, ADWIN", _adwin)],
    )


SECTIONS = {"monitor_update": one_row, "monitor_peers": peers}
