"""Series whose cycle is known, on which the constants of core/preprocess/season are set."""

import functools
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from ustat_accessor.core.data.block import Block
from ustat_accessor.core.preprocess.season import remove_cycles
from ustat_accessor.inputs import times_of

from .. import real_noise
from ..studies.common import generator

SAMPLES = 48
# name: (rows, frequency of the labels, rows in a period)
AXES = {
    "3 years, monthly": (36, "MS", 12),
    "10 years, monthly": (120, "MS", 12),
    "5 years, weekly": (260, "7D", 365.25 / 7),
    "2 years, daily": (731, "D", 365.25),
    "3 years, daily": (1096, "D", 365.25),
    "20 weeks, daily": (140, "D", 7),
    "20 days, hourly": (480, "h", 24),
}


class Design(NamedTuple):
    rows: np.ndarray
    rest: np.ndarray  # what should be left of them, with noise of variance 1
    times: Any
    spread: bool = False


def wave(phase):
    return 5 * np.sin(2 * np.pi * phase) + 2 * np.cos(4 * np.pi * phase)


def disturbed(n, rng, count=SAMPLES):
    """Noise, with each thing that could bend a cycle or pass for one."""
    t, shape = np.arange(n), (count, n)
    after = t - rng.integers(n // 5, 4 * n // 5, (count, 1))
    added = {
        "plain": 0,
        "small step": 3 * (after >= 0),
        "step": 30 * (after >= 0),
        "ramp": 100 * np.clip(after / 6, 0, 1),
        "episode": 30 * ((after >= 0) & (after <= n // 20)),
        "spikes": 100 * (rng.random(shape) < 0.01),
        "gaps, trend": np.where(rng.random(shape) < 0.2, np.nan, 0.3 * t + 30 * (after >= 0)),
    }
    found = {name: rng.normal(size=shape) + extra for name, extra in added.items()}
    found["AR 0.8"] = lfilter([0.6], [1, -0.8], rng.normal(size=shape))
    found["walk"] = rng.normal(size=shape).cumsum(axis=1) / 2
    return found


def on_an_axis(n, frequency, period, rng):
    times = times_of(pd.date_range("2001", periods=n, freq=frequency))
    t = np.arange(n)
    phase = t / period + rng.random((SAMPLES, 1))
    # A quarter of the series has each shape: none, smooth, a plateau, and a rise with a sharp fall.
    shapes = [
        0 * phase,
        wave(phase),
        20.0 * (phase % 1 < 0.35),
        10 * np.maximum(phase % 1 * 6 - 5, 0),
    ]
    cycle = np.choose(np.arange(SAMPLES)[:, None] % len(shapes), shapes)
    for name, rest in disturbed(n, rng).items():
        yield name, Design(rest + cycle, rest, times)
    noise = rng.normal(size=cycle.shape)
    yield "faint", Design(noise + wave(phase) * 2 / n**0.5, noise, times)
    if period > 50:  # a slow fall and a sharp rise, on a date that moves from year to year
        ends = (np.arange(n / period + 1)[:, None, None] + rng.random((SAMPLES, 1))) * period
        until = (ends + rng.uniform(-1, 1, ends.shape) * period / 40 - t) / period
        dips = np.sum(np.clip(12 * until - 2, -1, 0) * (until > 0), axis=0)
        for name, rest in {"dips": noise, "dips, step": noise + 20 * (t > 0.37 * n)}.items():
            yield name, Design(rest + 10 * dips + wave(phase), rest, times)
    holiday = 15.0 * (np.floor(t % period) == period // 3)
    yield "holiday", Design(noise + holiday + wave(phase), noise, times)
    level = 100 + 300 * t / n + 100 * (t > 0.6 * n)
    yield "growing", Design(level * (1 + wave(phase) / 100) + noise, level + noise, times)
    chance = np.where(phase % 1 < 0.3, 0.3, 0.01)
    showers = (rng.random(cycle.shape) < chance) * rng.exponential(3, cycle.shape)
    yield "showers", Design(showers, showers - 3 * chance, times)
    spreads = [1, 1 + 3 * (phase % 1 < 0.3), np.exp(wave(phase) / 5), phase % 1 < 0.7]
    scale = np.choose(np.arange(SAMPLES)[:, None] % len(spreads), spreads)
    scale = scale / np.sqrt(np.mean(scale**2, axis=1, keepdims=True))
    for name, level in {"spread": 0, "spread, step": 10 * (t > 0.4 * n) + 5 * t / n}.items():
        yield name, Design(level + noise * scale, level + noise * (scale > 0), times, True)


def unlabelled(rng, count=SAMPLES // 4):
    """Fewer series, since each length that is found costs a fit of its own."""
    for n, period in [(60, 4), (120, 12), (500, 17.3), (900, 7), (600, 100), (1500, 182.6)]:
        times, phase = times_of(pd.RangeIndex(n)), np.arange(n) / period + rng.random((count, 1))
        rests, lacking = disturbed(n, rng, count), np.vstack([*disturbed(n, rng).values()])
        yield f"{period}: none", Design(lacking, lacking, times)
        for name, cycle, kind in [
            ("smooth", wave(phase), "step"),
            ("faint", wave(phase) * 3 / n**0.5, "plain"),
            ("strong", 40 * wave(phase), "AR 0.8"),
            ("pulses", 10.0 * (phase % 1 < max(1 / period, 0.02)), "plain"),
            ("sawtooth", 10 * (phase % 1), "walk"),
            ("two", wave(phase) + wave(np.arange(n) / 5), "plain"),
        ]:
            yield f"{period}: {name}", Design(rests[kind] + cycle, rests[kind], times)
        phase = np.arange(n) / (period * (1 + 0.2 / n)) + rng.random((count, 1))
        yield f"{period}: nearly", Design(rests["plain"] + 20 * wave(phase), rests["plain"], times)
    for n, regime, size in [(400, 50, 20), (1000, 50, 10), (600, 30, 3), (200, 10, 5)]:
        rows = rng.normal(size=(count, n)) + size * (np.arange(n) // regime % 2)
        yield f"regimes of {regime} in {n}", Design(rows, rows, times_of(pd.RangeIndex(n)))
    for n, period, on in [(140, 7, 5), (120, 12, 6), (960, 24, 8)]:
        noise, cycle = rng.normal(size=(count, n)), 5 * (np.arange(n) % period < on)
        yield (
            f"shifts of {on} in {period}",
            Design(noise + cycle, noise, times_of(pd.RangeIndex(n))),
        )


def irregular(rng):
    start, hours = pd.Timestamp("2020"), np.arange(600)
    for name, days in {
        "random times": np.sort(rng.random(600)) * 25,
        "sparse random times": np.sort(rng.random(300)) * 60,
        "jitter": (hours + rng.normal(0, 0.02, 600)) / 24,
        "every 5 hours": hours * 5 / 24,
        "lost hours": hours[rng.random(600) > 0.1] / 24,
    }.items():
        times = times_of(start + pd.to_timedelta(days, unit="D"))
        noise = rng.normal(size=(SAMPLES, len(days)))
        busy = 10.0 * (abs(days % 1 - 0.52) < 1 / 6)
        yield name, Design(noise + np.where(np.c_[:SAMPLES] % 2, busy, wave(days)), noise, times)


def real(rng):
    """The mean of a source's blocks is the true cycle of its draws."""
    for name in real_noise.TUNING:
        values, length, *_ = real_noise.source(name)
        blocks = values[: len(values) // length * length].reshape(-1, length)
        frame = real_noise.draw(name, SAMPLES, rng)[0][: 6 * 365]
        rows = frame.to_numpy().T
        rest = rows - np.resize(blocks[~np.isnan(blocks).any(axis=1)].mean(axis=0), len(frame))
        yield name, Design(rows / rest.std(), rest / rest.std(), times_of(frame.index))


@functools.cache
def designs(seed="tuning"):
    rng, found = generator("cycle designs", seed), {}
    for axis, layout in AXES.items():
        found |= {f"{axis}: {name}": design for name, design in on_an_axis(*layout, rng)}
    return found | dict(unlabelled(rng)) | dict(irregular(rng)) | dict(real(rng))


def losses(design):
    """For each series, log(1 + the standard deviation of the fit's error)."""
    # A fresh axis, since the grids that are kept for an axis depend on the constants.
    block = replace(Block.of(design.rows), times=replace(design.times))
    left = remove_cycles(block, ("auto",), design.spread)[0].columns
    return np.log1p(np.nanstd(left - design.rest, axis=1))
