"""How well cycles come out, on simulated and on real noise."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ustat_accessor import change_test
from ustat_accessor.core.data.block import Block
from ustat_accessor.core.preprocess.season import remove_cycles
from ustat_accessor.inputs import times_of

from .. import real_noise
from ..command import print_table
from .common import generator, percent

SAMPLES = 200
# name: (rows, frequency of the labels, rows in a period)
AXES = {
    "10 years, monthly": (120, "MS", 12),
    "5 years, weekly": (260, "7D", 365.25 / 7),
    "3 years, daily": (1095, "D", 365),
    "30 days, hourly": (720, "h", 24),
    "500 rows, no labels": (500, None, 17.3),
}


def without_cycles(rows, index):
    block = replace(Block.of(rows), times=times_of(index))
    return remove_cycles(block, ("auto",))[0].columns


def disturbed_noise(n, rng):
    t, noise = np.arange(n), rng.normal(size=(SAMPLES, n))
    after = t - rng.integers(n // 5, 4 * n // 5, (SAMPLES, 1))
    return {
        "none": noise,
        "step, 3σ": noise + 3 * (after >= 0),
        "step, 100σ": noise + 100 * (after >= 0),
        "ramp, 100σ": noise + 100 * np.clip(after / 6, 0, 1),
        "trend": noise + t,
        "1% spikes": noise + 100 * (rng.random(noise.shape) < 0.01),
        "20% gaps": np.where(rng.random(noise.shape) < 0.2, np.nan, noise),
        "random walk": noise.cumsum(axis=1),
    }


def simulated():
    rows = []
    for name, (n, frequency, period) in AXES.items():
        index = pd.date_range("2001", periods=n, freq=frequency) if frequency else pd.RangeIndex(n)
        angle = 2 * np.pi * np.arange(n) / period
        cycle = 5 * np.sin(angle) + 2 * np.cos(2 * angle)
        cases, cells = disturbed_noise(n, generator("season", name)), []
        for rest in cases.values():
            error = np.nanstd(without_cycles(rest + cycle, index) - rest, axis=1)
            touched = np.nanmax(np.abs(without_cycles(rest, index) - rest), axis=1) > 0
            cells.append(f"{np.quantile(error, 0.9):.2f}; {percent(touched):.1f}")
        rows.append([name, *cells])
    title = "Error of a cycle of 3.8σ, in σ (90th percentile); % given a cycle that they lack"
    print_table(title, ["axis", *cases], rows)


def on_real_noise():
    rows = []
    for name in real_noise.NAMES:
        frame, standard_error = real_noise.draw(name, SAMPLES, generator("season", name))
        row = [name, "tuning" if name in real_noise.TUNING else "held out"]
        for season in (None, "auto"):
            for data in (frame, real_noise.with_step(frame, standard_error)[0]):
                result = change_test(
                    data, "mean", method="calibrated", season=season, progress=False
                )
                row.append(percent(result.pvalue <= 0.05))
        rows.append(row)
    header = ["noise", "use", "no season: false", "power", "auto: false", "power"]
    print_table('`change_test("mean", method="calibrated")`, % at 5%', header, rows)


SECTIONS = {"season": simulated, "season_real": on_real_noise}
