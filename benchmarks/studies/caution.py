"""How often each caution is raised by `change_test`: on its own cause, and on plain noise."""

import warnings

import numpy as np
import pandas as pd

from ustat_accessor import change_test
from ustat_accessor.core.diagnostics import Caution

from ..command import print_table
from .common import generator, percent

SAMPLES, BURN_IN = 300, 500
SETTINGS = [(n, method) for n in (200, 1000) for method in ("asymptotic", "calibrated")]


def autoregression(coefficient, n, rng):
    from scipy.signal import lfilter

    shocks = rng.normal(size=(n + BURN_IN, SAMPLES))
    return lfilter([1], [1, -coefficient], shocks, axis=0)[BURN_IN:]


def garch(n, rng):
    """As fitted to the S&P 500."""
    returns, variance = rng.normal(size=(n + BURN_IN, SAMPLES)), np.ones(SAMPLES)
    for day in returns:
        day *= np.sqrt(variance)
        variance = 0.013 + 0.102 * day**2 + 0.885 * variance
    return returns[BURN_IN:]


def cases(n, rng):
    """name: (the flag expected, if any; kernel; values; frequency of the labels)."""
    t, white, red = np.arange(n)[:, None], autoregression(0, n, rng), autoregression(0.5, n, rng)
    prices = np.exp(np.cumsum(garch(n, rng), axis=0) / 100)
    with_gap = np.where(abs(t - n / 2) < n / 10, np.nan, white)
    return {
        "independent, monthly": (None, "mean", white, "MS"),
        "AR 0.5, business days": (None, "mean", red, "B"),
        'AR 0.5, `"gini"`': (None, "gini", red, None),
        "Poisson counts": (None, "mean", rng.poisson(2, white.shape), "D"),
        "0 or 1": (None, "mean", 1 * (red > 0.5), "D"),
        "rain": (None, "mean", np.maximum(red, 0) ** 2, "D"),
        "a step of 1σ": (None, "mean", white + (t > n / 3), None),
        "a step of 100σ": (None, "mean", red + 100 * (t > n / 3), None),
        "a yearly wave of 1σ": (Caution.SEASONAL, "mean", white + np.sin(t * np.pi / 6), "MS"),
        "an unlabelled wave of 2σ": (Caution.SEASONAL, "mean", red + 2 * np.sin(t / 3), None),
        "a rise of 3σ": (Caution.TREND, "mean", white + 3 * t / n, None),
        "prices": (Caution.WANDERING, "mean", prices, "B"),
        'prices, `"gini"`': (Caution.WANDERING, "gini", prices, "B"),
        'GARCH, `"gini"`': (Caution.SLOW_NOISE, "gini", garch(n, rng), "B"),
        'GARCH, `"variance"`': (Caution.SLOW_NOISE, "variance", garch(n, rng), "B"),
        "weekly values, filled": (Caution.HELD_VALUES, "mean", white[t[:, 0] // 7], "D"),
        "a gap of 20%": (Caution.UNEVEN_TIME, "mean", with_gap, "D"),
    }


def rates():
    rows = {}
    for n, method in SETTINGS:
        for name, (flag, kernel, values, step) in cases(n, generator("caution", n)).items():
            frame = pd.DataFrame(values, step and pd.date_range("1950", periods=n, freq=step))
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                raised = change_test(frame, kernel, method=method, progress=False).caution.values
            row = rows.setdefault(name, [name, flag.name.lower() if flag else "any"])
            row.append(percent(raised & int(flag or 255) > 0))
    header = ["series", "flag", *(f"n = {n}, {method}" for n, method in SETTINGS)]
    print_table("% of series flagged", header, rows.values())


SECTIONS = {"caution": rates}
