"""The series that the penalties of the search are set on. No held-out source is among them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ustat_accessor import simulate
from ustat_accessor.core.data.block import Block
from ustat_accessor.core.kernels import KERNELS
from ustat_accessor.core.preprocess.scale import remove_scaled_cycles
from ustat_accessor.core.segmentation.parameters import spread_scores
from ustat_accessor.core.segmentation.pieces import SLOPE, dates
from ustat_accessor.inputs.time.calendars import times_of

from .. import real_noise
from ..studies.common import generator, slow_under_white

# About the level that the false-discovery rate sets where a tenth of the tests find a change.
IN_A_TABLE = 0.005


class Design(NamedTuple):
    name: str
    rows: np.ndarray  # (series, time)
    limit: float = 0  # the % of false changes to allow, if none is planted
    changes: tuple = ()
    within: float = 0
    worth: float = 1  # of one more % found
    is_plain: bool = False
    is_real: bool = False
    is_trend: bool = False
    is_of_spread: bool = False
    are_bends: bool = False
    alpha: float = 0.05

    def is_right(self, knots):
        if len(knots) != len(self.changes) or ((knots["kind"] == SLOPE) != self.are_bends).any():
            return False
        return bool((abs(dates(knots) - self.changes) <= self.within).all())


def adjusted(data):
    block = Block.of(pd.DataFrame(data).to_numpy(float).T)
    return remove_scaled_cycles(replace(block, times=times_of(data.index)), ("auto",))[0]


def _noise(rng, n, coefficient, count):
    return simulate.panel(n, count, model=simulate.AR1(coefficient), rng=rng).values.T.copy()


def _spread(rows):
    return spread_scores(KERNELS["std"].sample(Block.of(rows)))


def unchanged():
    rng = generator("penalties", "unchanged")

    def noise(*layout):
        return _noise(rng, *layout)

    for n in (30, 100, 200, 1000):
        yield Design(f"white, n = {n}", noise(n, 0, 600), 5, is_plain=True)
        yield Design(f"AR 0.5, n = {n}", noise(n, 0.5, 600), 5.5, is_plain=True)
    garch = simulate.panel(1000, 500, model=simulate.GARCH(0.102, 0.885), rng=rng).values.T
    returns = real_noise.draw("currency returns", 200, rng)[0].to_numpy().T
    cases = {
        "AR 0.8, n = 30": (noise(30, 0.8, 400), 9),
        "AR 0.8, n = 200": (noise(200, 0.8, 600), 5.5),
        "AR 0.9 plus white": (slow_under_white(200, 3000, rng).values.T.copy(), 10),
        "walk, n = 50": (noise(50, 0, 500).cumsum(axis=1), 11),
        "walk, n = 200": (noise(200, 0, 500).cumsum(axis=1), 9),
        "walk, n = 700": (noise(700, 0, 500).cumsum(axis=1), 7),
        "walk with drift": ((noise(200, 0, 500) + 0.5).cumsum(axis=1), 8),
        "walk plus white": (noise(300, 0, 400).cumsum(axis=1) + 3 * noise(300, 0, 400), 40),
        "prices": (returns.cumsum(axis=1), 10),
        "spread triples": (noise(200, 0.3, 400) * np.repeat([1, 1, 1, 3], 50), 10),
    }
    yield from (Design(name, *case) for name, case in cases.items())
    yield Design("walk in a table", noise(700, 0, 1500).cumsum(axis=1), 0.7, alpha=IN_A_TABLE)
    yield Design("spread of GARCH", _spread(garch), 10, is_of_spread=True)
    calmer = simulate.panel(700, 1000, model=simulate.GARCH(0.08, 0.88), rng=rng).values.T
    yield Design("GARCH in a table", _spread(calmer), 1, is_of_spread=True, alpha=IN_A_TABLE)
    # A trend is likeliest to pass for a step at four to six standard errors.
    for n, coefficient in ((200, 0), (50, 0.5), (100, 0.3), (300, 0.3), (300, 0.8)):
        rise = 4.5 * np.sqrt(12 / n) / (1 - coefficient) * np.linspace(0, 1, n)
        name = f"trend in AR {coefficient}, n = {n}"
        yield Design(name, noise(n, coefficient, 500) + rise, 6, is_trend=True)
    for name in real_noise.TUNING:
        frame = real_noise.draw(name, 300, rng)[0].iloc[:, : 100 if "daily r" in name else None]
        yield Design(name, adjusted(frame).columns.copy(), 6, is_real=True)


def changed():
    rng = generator("penalties", "changed")
    # name: (length, AR(1) coefficient, steps, bends, tolerance, worth). A bend at 0 is a trend.
    cases = {
        "0.8": (200, 0, {100: 0.8}, {}, 20, 3),
        "off centre": (200, 0.3, {20: 2}, {}, 10, 1),
        "near the end": (1000, 0, {980: 1.6}, {}, 10, 4),
        "short": (40, 0.3, {15: 2.5}, {}, 4, 1),
        "very short": (11, 0, {6: 7}, {}, 0, 2),
        "short episode": (60, 0.3, {15: 3, 30: -3}, {}, 4, 2),
        "brief episode": (600, 0.3, {150: 3, 165: -3}, {}, 10, 5),
        "faint episode": (600, 0.3, {270: 1, 330: -1}, {}, 20, 8),
        "uneven": (400, 0.3, {40: 2.2, 250: -2, 300: -2.2}, {}, 12, 1),
        "small beside large": (400, 0.3, {100: 1.5, 250: 5}, {}, 15, 1),
        "eight": (600, 0.3, {66 * i: 4 * (i % 2) - 2 for i in range(1, 9)}, {}, 20, 3),
        "step in AR 0.8": (300, 0.8, {100: 4}, {}, 20, 1),
        "step on a trend": (200, 0.3, {80: 2.2}, {0: 0.03}, 8, 2),
        "bend": (300, 0.3, {}, {150: 0.06}, 30, 3),
        "bend in a table": (730, 0.5, {}, {365: 0.0115}, 90, 4),
        "early bend in a table": (730, 0.5, {}, {220: 0.0115}, 90, 5),
        "late bend in a table": (730, 0.5, {}, {510: 0.0115}, 90, 5),
        "bend in AR 0.8": (200, 0.8, {}, {80: 0.12}, 30, 3),
        "tent": (120, 0.3, {}, {0: 0.05, 60: -0.1}, 20, 1),
        "long ramp": (200, 0.3, {}, {70: 0.1, 130: -0.1}, 20, 1),
        "zigzag": (200, 0.5, {}, {40: 0.2, 90: -0.4, 150: 0.2}, 15, 1),
    }
    for name, (n, coefficient, steps, bends, within, worth) in cases.items():
        time, rows = np.arange(n), _noise(rng, n, coefficient, 100 + 50 * min(worth, 4))
        rows += sum(size * (time >= at) for at, size in steps.items())
        rows += sum(size * np.maximum(time - at, 0) for at, size in bends.items())
        changes = tuple(sorted({*steps, *bends} - {0}))
        alpha = IN_A_TABLE if name.endswith("in a table") else 0.05
        yield Design(name, rows, 0, changes, within, worth, are_bends=not steps, alpha=alpha)
    time, white = np.arange(300), _noise(rng, 300, 0, 200)
    rows = 0.25 * _noise(rng, 300, 0.97, 200) + white + 3.5 * (time >= 120)
    yield Design("step in slow noise", rows, 0, (120,), 10, 2)
    rows = _noise(rng, 300, 0.95, 200) + 14 * np.clip((time - 120) / 8, 0, 1)
    yield Design("ramp in AR 0.95", rows, 0, (124,), 10, 2)
    loud = _noise(rng, 600, 0.3, 200) * np.repeat([1, 2, 1], 200)
    yield Design(
        "spread doubles for a third", _spread(loud), 0, (200, 400), 20, 2, is_of_spread=True
    )
    burst = _noise(rng, 200, 0, 200) * np.repeat([1, 3, 1], [80, 30, 90])
    yield Design("a loud burst", _spread(burst), 0, (80, 110), 10, 2, is_of_spread=True)
    for name in real_noise.TUNING:
        frame, at = real_noise.with_step(*real_noise.draw(name, 100, rng))
        yield Design(f"{name}, step", adjusted(frame).columns.copy(), 0, (at,), len(frame) / 10, 2)
