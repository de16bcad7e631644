"""False alarms, delays and dating of `monitor`."""

import warnings

import numpy as np

from ustat_accessor import monitor, simulate
from ustat_accessor.core.kernels import KERNELS
from ustat_accessor.simulate import AR1, GARCH

from .. import real_noise
from ..command import print_table
from .common import generator, percent, slow_under_white

HISTORY, STEPS, SAMPLES = 100, 1000, 1000
NOISES = {
    "independent": {},
    **{f"AR {phi}": {"model": AR1(phi)} for phi in (0.2, 0.5, 0.8)},
    "t5": {"df": 5},
}


def watch(data, kernel="mean", start=HISTORY, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return monitor(data, kernel, start, progress=False, **options)


def noise(name, n, samples=SAMPLES, seed="monitor"):
    rng = generator(seed, name, n)
    others = {
        "AR 0.9 plus white": lambda: slow_under_white(n, samples, rng).values,
        "GARCH(0.1, 0.8)": lambda: simulate.panel(n, samples, model=GARCH(), rng=rng).values,
        "events at 3%": lambda: 1.0 * (rng.random((n, samples)) < 0.03),
    }
    if name in others:
        return others[name]()
    return simulate.panel(n, samples, rng=rng, **NOISES[name]).values


def median_delay(alarms, change):
    """Observations after the first changed one. Early alarms are left out; none counts as never."""
    alarms = np.nan_to_num(np.asarray(alarms, float), nan=np.inf)
    return float(np.median(alarms[alarms >= change] - change))


def false_alarms():
    def row(name):
        found = watch(noise(name, HISTORY + 10 * STEPS))
        within = watch(noise(name, HISTORY + STEPS), horizon=STEPS)
        early = found.alarm_index < HISTORY + STEPS
        return [name, *map(percent, (early, found.alarm, within.alarm, found.caution > 0))]

    print_table(
        f"The mean: % of {SAMPLES:,} steady series that raise an alarm, after a history of 100",
        ["noise", "1,000 steps", "10,000 steps", "1,000 with that horizon", "caution"],
        map(row, [*NOISES, "AR 0.9 plus white", "GARCH(0.1, 0.8)", "events at 3%"]),
    )


def delays():
    def row(name, size):
        cells = []
        for change in (100, 150, 250, 700, 800):
            values = noise(name, change + 300, 500)
            found = watch(
                values + size * values.std() * (np.arange(len(values)) >= change)[:, None]
            )
            cells.append(median_delay(found.alarm_index, change))
        return [name, size, *cells, float(np.nanmedian(abs(found.change_index - change)))]

    designs = [("independent", 1), ("independent", 2), ("independent", 5), ("t5", 1)]
    print_table(
        "The mean: median delay, by the position of the shift; a history of 100",
        ["noise", "shift, σ", 100, 150, 250, 700, 800, "median error of the last date"],
        (row(*design) for design in [*designs, ("AR 0.5", 2), ("AR 0.8", 5)]),
    )


def kernels():
    def row(kernel):
        cells = []
        for name in ("independent", "AR 0.8", "t5"):
            x, y = (noise(name, HISTORY + STEPS, 500, seed) for seed in "xy")
            other = None if kernel.variables == 1 else x + y
            cells.append(percent(watch(x, kernel, other=other).alarm))
        x, y = (noise("independent", 600, 500, seed) for seed in "xy")
        changed = (np.arange(600) >= 250)[:, None]
        if kernel.variables == 1:
            found = watch(x + changed if kernel.aspect == "level" else x * (1 + changed), kernel)
        else:
            found = watch(x, kernel, other=np.where(changed, 0.7 * x + 0.51**0.5 * y, y))
        return [kernel.name, *cells, median_delay(found.alarm_index, 250)]

    print_table(
        "% false alarms in 1,000 steps, and the median delay at position 250 for a shift of 1σ, "
        "a doubled σ, or a correlation that rises from 0 to 0.7",
        ["kernel", "independent", "AR 0.8", "t5", "delay"],
        (row(kernel) for kernel in KERNELS.values() if kernel.estimable),
    )


def real(names=real_noise.NAMES, samples=400):
    # Three of those held out had too many false alarms, and the limits were widened for them.
    tuned = (*real_noise.TUNING, "daily temperature", "share returns", "daily power")

    def row(name):
        frame, error = real_noise.draw(name, samples, generator("monitor", name))
        stepped, position = real_noise.with_step(frame, error)
        start, change = frame.index[position], position + 20
        started = watch(frame.iloc[:position], start=None)
        rates = [started.ustat.update(data.iloc[position:]).alarm for data in (frame, stepped)]
        rates.insert(1, watch(frame, "gini", start).alarm)
        shift = 5 * frame.values.std() * (np.arange(position, change + 5) >= change)
        for sign in (1, -1):
            shifted = frame.iloc[position : change + 5].add(sign * shift, axis=0)
            rates.append(started.ustat.update(shifted).alarm_index >= change)
        return [name, "yes" if name in tuned else "no", *map(percent, rates)]

    rows = list(map(row, names))
    print_table(
        f"% of {samples} draws of real noise that raise an alarm, with the first 40% as history. "
        "The last two columns are for a shift of 5 raw standard deviations, seen in five rows",
        ["noise", "tuned on", "mean, steady", "gini, steady", "mean, small step", "rise", "fall"],
        [*rows, ["average", "", *np.mean([row[2:] for row in rows], axis=0).tolist()]],
    )


def trends(history=200, change=350):
    t = np.arange(history + STEPS)[:, None]
    week = np.where(t % 7 < 5, 1, 0.7)
    designs = {
        "none": (0 * t, 1, "independent"),
        "a line": (100 + 0.1 * t, 1, "independent"),
        "a line, AR 0.5": (100 + 0.1 * t, 1, "AR 0.5"),
        "a line, AR 0.8": (100 + 0.1 * t, 1, "AR 0.8"),
        "a line, after a step in the history": (100 + 0.1 * t + 4 * (t >= 80), 1, "independent"),
        "0.1% a row": (growth := 100 * np.exp(0.001 * t), 0.03 * growth, "independent"),
        "0.3% a row, with a cycle": (growth := 100 * np.exp(0.003 * t) * week, 0.03 * growth, "t5"),
    }

    def row(name):
        level, spread, kind = designs[name]
        errors = noise(kind, len(t), 500)
        errors = spread * errors / errors.std()
        steady = watch(level + errors, start=history, trend="auto")
        cells = [percent(steady.state_history_count < history), percent(steady.alarm)]
        for size, within in ((5, 5), (5, 30), (2, 100)):
            values = (level + errors - size * spread * (t >= change))[: change + within]
            cells.append(percent(watch(values, start=history, trend="auto").alarm_index >= change))
        return [name, *cells]

    print_table(
        f"trend='auto': % of 500 series, with a history of {history} and {STEPS:,} steps",
        ["trend", "history cut", "false alarms", "5σ in 5 rows", "in 30", "2σ in 100"],
        map(row, designs),
    )


def restarts():
    steps = (np.arange(800) >= 200) * 1.0 + (np.arange(800) >= 450)

    def row(name, trend):
        values = noise(name, len(steps), 500)
        shifted = (values + size * values.std() * steps[:, None] for size in (1, 2, 3, 5))
        found = (watch(each, restart=True, trend=trend).n_alarms == 2 for each in shifted)
        return [name, trend, *map(percent, found)]

    print_table(
        "restart=True: % of 500 series with exactly two alarms, for two shifts 250 rows apart",
        ["noise", "trend", "1σ", "2σ", "3σ", "5σ"],
        (row(name, trend) for trend in (False, "auto") for name in ("independent", "AR 0.5")),
    )


SECTIONS = {
    "monitor_false_alarms": false_alarms,
    "monitor_delays": delays,
    "monitor_kernels": kernels,
    "monitor_real": real,
    "monitor_trends": trends,
    "monitor_restarts": restarts,
}
