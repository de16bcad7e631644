"""The share of its standard error with which trend_test holds 5% on AR(1) 0 to 0.8, on average."""

import warnings
from unittest import mock

import numpy as np

import ustat_accessor
from ustat_accessor import simulate
from ustat_accessor.core.trend import calibration

from .files import write_table

KERNELS = ("rank", "mean")
SIZES = (20, 50, 120, 300, 1000)
COEFFICIENTS = (0.0, 0.2, 0.4, 0.6, 0.8)
SAMPLES = 4000


def error_share(kernel, n):
    """The 95% point of the estimate's error over the arm of its interval, if that is under 1."""
    ratios = []
    for seed, coefficient in enumerate(COEFFICIENTS):
        data = simulate.panel(n, SAMPLES, model=simulate.AR1(coefficient), rng=n + seed)
        found = ustat_accessor.trend_test(data, kernel, season=None, progress=False)
        arm = np.where(found.slope > 0, found.slope - found.lower, found.upper - found.slope)
        ratios.append(np.abs(found.slope) / arm)
    return round(min(float(np.quantile(ratios, 0.95)), 1.0), 3)


def slopes():
    plain = {"sizes": SIZES} | dict.fromkeys(KERNELS, np.ones(len(SIZES)))
    with (
        mock.patch.object(calibration, "read_table", return_value=plain),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "The result may mislead")
        shares = {kernel: [error_share(kernel, n) for n in SIZES] for kernel in KERNELS}
    write_table("slopes", sizes=SIZES, **shares)


SECTIONS = {"slopes": slopes}
