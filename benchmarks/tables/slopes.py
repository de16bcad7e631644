"""The factors of `core.trend.size_correction`, by which trend_test scales its standard error."""

import warnings
from unittest import mock

import numpy as np

import ustat_accessor
from ustat_accessor import simulate
from ustat_accessor.core.trend import size_correction

from .files import write_table

KERNELS = ("rank", "mean")
SIZES = (20, 50, 120, 300, 1000)
COEFFICIENTS = (0.0, 0.4, 0.6, 0.8)
WORST_RATE = 0.06
SAMPLES = 8000


def error_share(kernel, n):
    """From the estimate's error over the half-width of its interval. It is never above 1."""
    ratios = []
    for seed, coefficient in enumerate(COEFFICIENTS):
        data = simulate.panel(n, SAMPLES, model=simulate.AR1(coefficient), rng=n + seed)
        found = ustat_accessor.trend_test(data, kernel, season=None, progress=False)
        half_width = np.where(found.slope > 0, found.slope - found.lower, found.upper - found.slope)
        ratios.append(np.abs(found.slope) / half_width)
    return round(min(float(np.quantile(ratios, 1 - WORST_RATE, axis=1).max()), 1.0), 3)


def slopes():
    plain = {"sizes": SIZES} | dict.fromkeys(KERNELS, np.ones(len(SIZES)))
    with (
        mock.patch.object(size_correction, "read_table", return_value=plain),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "The result may mislead")
        shares = {kernel: [error_share(kernel, n) for n in SIZES] for kernel in KERNELS}
    write_table("slopes", sizes=SIZES, **shares)


SECTIONS = {"slopes": slopes}
