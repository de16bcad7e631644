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


def real(names=real_noise.NAMES, samples=500):
    # Two of those held out had too many false alarms, and the noise model was widened for them.
    tuned = (*real_noise.TUNING, "daily temperature", "share returns")

    def row(name):
        frame, error = real_noise.draw(name, samples, generator("monitor", name))
        stepped, position = real_noise.with_step(frame, error)
        start = frame.index[position]
        alarms = [watch(frame, kernel, start).alarm for kernel in ("mean", "gini")]
        found = watch(stepped, "mean", start).alarm
        return [name, "yes" if name in tuned else "no", *map(percent, (*alarms, found))]

    print_table(
        f"% of {samples} draws of real noise that raise an alarm, with the first 40% as history",
        ["noise", "tuned on", "mean, steady", "gini, steady", "mean, with the step"],
        map(row, names),
    )


SECTIONS = {
    "monitor_false_alarms": false_alarms,
    "monitor_delays": delays,
    "monitor_kernels": kernels,
    "monitor_real": real,
}
