"""The series that the prices of `change_points` are set on. No held-out source is among them.

`flat` stands for `trend=False`, whose callers want power on faint steps and have no trends.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ustat_accessor import simulate
from ustat_accessor.core.data.block import Block
from ustat_accessor.core.kernels import KERNELS
from ustat_accessor.core.preprocess.season import read_season, remove_cycles
from ustat_accessor.core.segmentation.scores import InfluenceScores, LevelScores, Scores
from ustat_accessor.core.segmentation.segment import default_min_sizes
from ustat_accessor.inputs.time.calendars import times_of

from .. import real_noise
from ..studies.common import slow_under_white


class Design(NamedTuple):
    name: str
    scores: Scores
    # With no change, the % of false ones to allow. Else the worth of a point of them found.
    worth: float
    changes: tuple = ()
    within: float = 0


def scores_of(data, kernel="mean"):
    block = Block.of(np.asarray(data, float).T)
    if isinstance(data, pd.DataFrame):
        block = replace(block, times=times_of(data.index))
        block, _ = remove_cycles(block, read_season("auto"), kernel != "mean")
    fitted = KERNELS[kernel].fit(block)
    sizes = fitted.lengths, default_min_sizes(fitted.lengths)
    if kernel == "mean":
        return LevelScores(fitted.kernel, block, *sizes)
    return InfluenceScores(fitted, *sizes)


def _noise(rng, n, coefficient, count):
    return simulate.panel(n, count, model=simulate.AR1(coefficient), rng=rng).values


def unchanged(rng, flat):
    def noise(*layout):
        return _noise(rng, *layout)

    returns = real_noise.draw("currency returns", 150, rng)[0].to_numpy()
    cases = {
        "AR 0.8, n = 30": (noise(30, 0.8, 400), 6),
        "AR 0.8": (noise(200, 0.8, 300), 5),
        "AR 0.9 plus white": (slow_under_white(200, 1000, rng), 17 if flat else 12),
        "walk, n = 50": (noise(50, 0, 600).cumsum(axis=0), 12),
        "walk, n = 500": (noise(500, 0, 500).cumsum(axis=0), 11),
        "walk with drift": ((noise(200, 0, 600) + 0.5).cumsum(axis=0), 12),
        "prices": (returns.cumsum(axis=0), 15),
        "spread triples": (noise(200, 0.3, 300) * np.repeat([1, 1, 1, 3], 50)[:, None], 12),
    }
    # A trend is likeliest to pass for a step at four to six standard errors.
    for n, coefficient, errors in ((200, 0, 4.5), (50, 0.5, 4.5), (100, 0.3, 4.5), (300, 0.2, 4.5)):
        rise = errors * np.sqrt(12 / n) / (1 - coefficient) * np.linspace(0, 1, n)[:, None]
        cases[f"trend, AR {coefficient}"] = noise(n, coefficient, 1500) + rise, 7
    for name, (data, limit) in cases.items():
        if not (flat and name.startswith(("trend", "walk with"))):
            yield Design(name, scores_of(data), limit)
    garch = simulate.panel(1000, 200, model=simulate.GARCH(0.102, 0.885), rng=rng)
    yield Design(
        "hourly power, gini", scores_of(real_noise.draw("hourly power", 150, rng)[0], "gini"), 10
    )
    yield Design("GARCH", scores_of(garch, "gini"), 18)


def changed(rng, flat):
    # name: (length, AR(1) coefficient, steps, bends, tolerance, worth). A bend at 0 is a trend.
    cases = {
        "0.8": (200, 0, {100: 0.8}, {}, 200, 2),
        "off centre": (200, 0.3, {20: 2}, {}, 10, 1),
        "near the end": (1000, 0, {980: 1.6}, {}, 10, 1),
        "short": (40, 0.3, {15: 2.5}, {}, 4, 1),
        "short episode": (60, 0.3, {15: 3, 30: -3}, {}, 4, 1),
        "brief episode": (600, 0.3, {150: 3, 165: -3}, {}, 10, 1),
        "uneven": (400, 0.3, {40: 2.2, 250: -2, 300: -2.2}, {}, 12, 1),
        "small beside large": (400, 0.3, {100: 1.5, 250: 5}, {}, 15, 1),
        "step in AR 0.8": (300, 0.8, {100: 4}, {}, 20, 1),
        "step on a trend": (200, 0.3, {80: 2.2}, {0: 0.03}, 8, 1),
        "bend in AR 0.8": (200, 0.8, {}, {80: 0.12}, 30, 1),
        "tent": (120, 0.3, {}, {0: 0.05, 60: -0.1}, 20, 1),
        "long ramp": (200, 0.3, {}, {70: 0.1, 130: -0.1}, 20, 1),
        "zigzag": (200, 0.5, {}, {40: 0.2, 90: -0.4, 150: 0.2}, 15, 1),
        "faint episode": (600, 0.3, {270: 1, 330: -1}, {}, 20, 6),
        "eight": (600, 0.3, {66 * i: 4 * (i % 2) - 2 for i in range(1, 9)}, {}, 20, 2),
    }
    for name, (n, coefficient, steps, bends, within, worth) in cases.items():
        time = np.arange(n)[:, None]
        data = _noise(rng, n, coefficient, 100 + 100 * worth)
        data = data + sum(size * (time >= at) for at, size in steps.items())
        data = data + sum(size * np.maximum(time - at, 0) for at, size in bends.items())
        dates = tuple(sorted({*steps, *bends} - {0}))
        if not (flat and bends):
            yield Design(name, scores_of(data), worth if flat else min(worth, 2), dates, within)


def real(rng, flat):
    for name in real_noise.TUNING:
        frame, error = real_noise.draw(name, 250, rng)
        frame = frame.iloc[:, : 150_000 // len(frame) + 20]
        stepped, at = real_noise.with_step(frame, error)
        yield Design(name, scores_of(frame), 8 if flat else 7)
        yield Design(f"{name}, step", scores_of(stepped), 0.6, (at,), len(frame) / 10)
