"""Series whose right flag is known, on which the constants of core/diagnostics are set."""

import functools
import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from ustat_accessor.core.change import about_split
from ustat_accessor.core.data.block import Block
from ustat_accessor.core.diagnostics import Allowance, Caution, find_cautions
from ustat_accessor.core.methods.one_step import likeliest_split
from ustat_accessor.core.methods.table import TESTS
from ustat_accessor.inputs import times_of

from ..studies.common import generator

SIZES, SAMPLES, BURN_IN = (30, 60, 120, 200, 500, 1000), 300, 300
# The share of wrong flags that is allowed: on long plain noise, which the warning counts on; on
# short plain noise and on prices; and on any other series.
PLAIN, STRICT, USUAL = 0.005, 0.05, 0.2
NONE, ANY = Caution(0), Caution(255)


class Design(NamedTuple):
    block: Block
    influence: np.ndarray
    allowance: Allowance
    wanted: Caution  # one of these, if any
    unwanted: Caution
    allowed: float


def cases(n, rng):
    """name: (rows, wanted, unwanted, allowed, frequency of the labels)."""
    t, shape = np.arange(n), (SAMPLES, n)

    def noise(coefficient=0.0, df=None):
        size = (SAMPLES, n + BURN_IN)
        shocks = rng.standard_t(df, size) if df else rng.normal(size=size)
        return lfilter([1], [1, -coefficient], shocks)[:, BURN_IN:]

    def garch(count=SAMPLES):
        returns, variance = rng.normal(size=(n + BURN_IN, count)), np.ones(count)
        for day in returns:
            day *= np.sqrt(variance)
            variance = 0.013 + 0.102 * day**2 + 0.885 * variance
        return returns[BURN_IN:].T

    def steps(count):
        places = (np.arange(count)[:, None, None] + rng.uniform(0.7, 1.3, (count, SAMPLES, 1))) * n
        signs = rng.choice([-1, 1], places.shape)
        return (signs * (t > places / (count + 1))).sum(axis=0)

    def filled(is_new):
        return np.take_along_axis(noise(0.3), np.maximum.accumulate(t * is_new, axis=1), 1)

    plain = {
        "white": (noise(), "MS"),
        "AR 0.3, t3": (noise(0.3, 3), None),
        "AR 0.5": (noise(0.5), "MS"),
        "AR 0.5, daily": (noise(0.5), "D"),
        "squares of AR 0.5": (noise(0.5, 5), None),
        "counts": (rng.poisson(2, shape), "D"),
        "rain": (np.maximum(noise(0.5), 0) ** 2, None),
    }
    for name, (rows, frequency) in plain.items():
        # In a short series, an AR 0.5 may rightly be too persistent for the method.
        unwanted = ANY if n >= 200 or "0.5" not in name else ~Caution.SLOW_NOISE
        yield name, (rows, NONE, unwanted, PLAIN if n >= 200 else STRICT, frequency)
    # One series with held values draws the warning, so even short ones must seldom seem to.
    for name, rows in {"counts": rng.poisson(2, shape), "rounded": np.round(noise(0.5))}.items():
        yield f"{name}, not held", (rows, NONE, Caution.HELD_VALUES, PLAIN, None)
    yield (
        "AR 0.5, a step",
        (noise(0.5) + 100 * steps(1), NONE, Caution.WANDERING, PLAIN if n >= 200 else USUAL, None),
    )
    harmless = {
        "rounded": np.round(noise(0.5)),
        "coarsely rounded": np.round(noise(0.5) / 1.5),
        "GARCH": garch(),
        "a step of 1σ": noise() + steps(1),
        "a step of 3σ": noise(0.3) + 3 * steps(1),
        "a step of 100σ": noise(0.3) + 100 * steps(1),
        "2 steps of 2σ": noise() + 2 * steps(2),
        "3 steps of 5σ": noise() + 5 * steps(3),
        "4 steps of 10σ": noise() + 10 * steps(4),
        "6 steps of 5σ": noise() + 5 * steps(6),
        "3 steps alone": 0.5 + steps(3),
    }
    for name, rows in harmless.items():
        yield name, (rows, NONE, ANY, USUAL, "MS" if n < 120 else None)
    if n >= 200:
        yield "AR 0.8", (noise(0.8), NONE, ~Caution.SLOW_NOISE, USUAL, "D")

    walk, wave = np.cumsum(noise(), axis=1), np.sin(2 * np.pi * (t / 12 + rng.random((SAMPLES, 1))))
    clear = {
        "walk": (walk, Caution.WANDERING, 60),
        "walk, t3": (np.cumsum(noise(0, 3), axis=1), Caution.WANDERING, 60),
        "prices": (np.exp(np.cumsum(garch(), axis=1) / 100), Caution.WANDERING, 60),
        "walk, bad tick": (walk + 100 * (t == n // 3), Caution.WANDERING, 120),
        "walk, read with error": (walk + noise() / 2, Caution.WANDERING, 120),
        "rise of 3σ": (noise() + 3 * t / n, Caution.TREND, 120),
        "rise of 10σ": (noise(0.5) + 10 * t / n, Caution.TREND, 30),
        "curve": (noise() + 9 * (t / n) ** 2, Caution.TREND, 30),
        "arch": (noise(0.3) + 20 * (t / n - 0.5) ** 2, Caution.TREND, 120),
        "monthly wave": (noise(0.3) + 2 * wave, Caution.SEASONAL, 30),
        "slow under white": (noise() + noise(0.99) / 10, Caution.SLOW_NOISE | Caution.TREND, 1000),
        "weekends filled": (filled(np.tile(t % 7 < 5, (SAMPLES, 1))), Caution.HELD_VALUES, 30),
        "30% filled": (filled(rng.random(shape) > 0.3), Caution.HELD_VALUES, 60),
        "rounded, filled": (np.round(2 * filled(rng.random(shape) > 0.7)), Caution.HELD_VALUES, 60),
        "weekly, filled": (filled(np.tile(t % 7 == 0, (SAMPLES, 1))), Caution.HELD_VALUES, 60),
    }
    for name, (rows, flag, shortest) in clear.items():
        if n >= shortest:
            allowed = STRICT if name in ("walk", "prices") else USUAL
            yield name, (rows, flag, NONE, allowed, "MS" if flag == Caution.SEASONAL else None)
    if 120 <= n <= 500:
        rows = noise(0.5) + 2 * np.sin(2 * np.pi * t * 7 / 365.25)
        yield "weekly wave", (rows, Caution.SEASONAL, NONE, USUAL, "7D")
        yield "weekly AR 0.5, a step", (noise(0.5) + 3 * steps(1), NONE, ANY, USUAL, "7D")
    if n == 200:
        yield "AR 0.8, check", (noise(0.8), Caution.SLOW_NOISE, NONE, USUAL, None)
    if n == 1000:
        for name in itertools.product(("squares", "sizes"), ("asymptotic", "calibrated")):
            yield (
                " of GARCH, ".join(name),
                (garch(4 * SAMPLES), Caution.SLOW_NOISE, NONE, USUAL, None),
            )
        for c in (0.7, 0.8):  # memory that the calibrated test bears
            rows = noise() + noise(c) * np.sqrt(1 - c**2)
            yield f"AR {c} under white, calibrated", (rows, NONE, ANY, USUAL, None)


@functools.cache
def designs(seed="tuning"):
    found = {}
    for size in SIZES:
        for k, (name, case) in enumerate(cases(size, generator("caution designs", seed, size))):
            rows, wanted, unwanted, allowed, frequency = case
            rows = np.ascontiguousarray(rows, float)
            n, centred = rows.shape[1], rows - rows.mean(axis=1, keepdims=True)
            index = (
                pd.date_range("1950", periods=n, freq=frequency) if frequency else pd.RangeIndex(n)
            )
            block = replace(Block.of(rows), times=times_of(index))
            influence = {"squares": centred**2, "sizes": abs(centred)}.get(name.split()[0], centred)
            # Unless named, a method that fits the memory alternates with one that does not.
            lengths, method = np.full(len(rows), n), name.split()[-1]
            if method not in TESTS:
                method = ("asymptotic", "calibrated")[(k + SIZES.index(size)) % 2]
            allowance = TESTS[method].allowance(lengths)
            # As `change_test` does, judge the influence about its step.
            influence = influence - influence.mean(axis=1, keepdims=True)
            influence = about_split(
                influence[:, None], lengths, likeliest_split(influence, lengths)
            )
            found[f"{name}, {size}"] = Design(
                block, influence, allowance, wanted, unwanted, allowed
            )
    return found


def losses(design):
    """For each series, whether its flags are wrong, over the share that may be."""
    lengths = np.full(*design.block.columns.shape)
    flags = find_cautions(design.block, design.influence, lengths, design.allowance)
    missed = bool(design.wanted) & (flags & int(design.wanted) == 0)
    return (missed | (flags & int(design.unwanted) > 0)) / design.allowed
