"""Searches for the prices in core/segmentation/calibration.py: the most changes found, within
limits on the false ones. Only the tuning half of the real noises takes part."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ustat_accessor import simulate
from ustat_accessor.core.data.block import Block
from ustat_accessor.core.kernels import KERNELS
from ustat_accessor.core.noise.season import read_season, remove_cycles
from ustat_accessor.core.segmentation.calibration import PRICES
from ustat_accessor.core.segmentation.scores import InfluenceScores, LevelScores
from ustat_accessor.core.segmentation.segment import Segmenter, default_min_sizes
from ustat_accessor.inputs.time.calendars import times_of

from .. import real_noise
from ..studies.common import slow_under_white

SAMPLES = 300
STEPS = {
    "change": 0.75, "threshold": 0.4, "alone": 1.0, "trend": 0.5, "slow_memory": 1.5, "memory": 1.0,
    "brevity": 0.5, "half_memory": 0.05, "slope": 1.5,
}  # fmt: skip
# What a point of false changes over its limit costs, in points of changes found.
EXCESS = 4


def scores_of(data, kernel="mean"):
    block = Block.of(np.asarray(data).T)
    if isinstance(data, pd.DataFrame):
        block = replace(block, times=times_of(data.index))
        block, _ = remove_cycles(block, read_season("auto"), kernel != "mean")
    fitted = KERNELS[kernel].fit(block)
    sizes = fitted.lengths, default_min_sizes(fitted.lengths)
    return (
        LevelScores(fitted.kernel, block, *sizes)
        if kernel == "mean"
        else InfluenceScores(fitted, *sizes)
    )


def cases(rng):
    """Rows of (name, scores, trend, planted changes, the limit on false ones or else a weight)."""

    def noise(n, coefficient=0.0, count=SAMPLES, *changes):
        model = simulate.AR1(coefficient)
        return simulate.panel(n, count, model=model, changes=changes, rng=rng).values

    def step(at, size):
        return simulate.Change(at, mean=size)

    rise = np.linspace(0, 1, 200)[:, None]
    for trend in (None, False):
        yield "independent", scores_of(noise(200, 0, 3 * SAMPLES)), trend, 0, 5.5
        yield "AR 0.3", scores_of(noise(600, 0.3)), trend, 0, 5.5
        yield "AR 0.8, short", scores_of(noise(50, 0.8, 2 * SAMPLES)), trend, 0, 6.5
        yield "AR 0.8", scores_of(noise(200, 0.8, 2 * SAMPLES)), trend, 0, 5.5
        yield (
            "slow",
            scores_of(slow_under_white(200, 2 * SAMPLES, rng)),
            trend,
            0,
            13 if trend is None else 16,
        )
        yield "0.8", scores_of(noise(200, 0, 2 * SAMPLES, step(100, 0.8))), trend, 1, 2
    yield "walk", scores_of(noise(200).cumsum(axis=0)), None, 0, 10
    for size in (0.75, 1.1):
        yield f"trend {size}", scores_of(noise(200, 0, 3 * SAMPLES) + size * rise), None, 0, 7
    garch = simulate.panel(1000, SAMPLES, model=simulate.GARCH(0.102, 0.885), rng=rng)
    yield "GARCH", scores_of(garch, "gini"), None, 0, 20
    bend = 0.06 * np.maximum(np.arange(300) - 150, 0)[:, None]
    yield "bend", scores_of(noise(300, 0.3, SAMPLES // 2) + bend), None, 1, 1
    episode = noise(600, 0.3, SAMPLES, step(270, 1), step(330, 0))
    yield "episode", scores_of(episode), False, 2, 2
    eight = noise(600, 0.3, SAMPLES // 2, *(step(66 * i, 2 * (i % 2)) for i in range(1, 9)))
    yield "eight", scores_of(eight), False, 8, 2
    for name in real_noise.TUNING:
        frame, error = real_noise.draw(name, SAMPLES, rng)
        frame = frame.iloc[:, : 250_000 // len(frame) + 50]
        yield name, scores_of(frame), None, 0, 8
        yield name, scores_of(real_noise.with_step(frame, error)[0]), None, 1, 0.5


def appraise(prices, designs):
    merit, rates = 0.0, []
    for name, scores, trend, planted, limit in designs:
        with np.errstate(all="ignore"):
            series = Segmenter(scores, 0.05, trend, prices).run().changes.series
        right = 100 * np.mean(np.bincount(series, minlength=len(scores.lengths)) == planted)
        merit += limit * right if planted else -EXCESS * max(100 - right - limit, 0) ** 1.5
        rates.append(
            f"{name}{' (flat)' * (trend is False)} {right if planted else 100 - right:.0f}"
        )
    return merit, ", ".join(rates)


def search():
    """One price at a time, from the shipped ones, until none is worth moving."""
    designs, best, moved = list(cases(np.random.default_rng(11))), PRICES, True
    greatest, rates = appraise(best, designs)
    print(f"{greatest:.0f} {best}\n{rates}", flush=True)
    while moved:
        moved = False
        for name, size in STEPS.items():
            for move in (size, -size):
                tried = best._replace(**{name: round(getattr(best, name) + move, 2)})
                merit, rates = appraise(tried, designs)
                if merit > greatest + 1:
                    best, greatest, moved = tried, merit, True
                    print(f"{greatest:.0f} {best}\n{rates}", flush=True)
                    break


SECTIONS = {"prices": search}
