"""By how much trend_test may shrink its standard errors and still hold 5% on AR(1) up to 0.8."""

import warnings
from unittest import mock

import numpy as np

import ustat_accessor
from ustat_accessor import simulate
from ustat_accessor.core.trend import calibration

from .files import write_table

SIZES = (20, 50, 120, 300, 1000)
COEFFICIENTS = (0.0, 0.5, 0.8)
SAMPLES = 8000


def error_share(kernel, n, coefficient):
    """The 95% point of the estimate's error over the arm of its interval."""
    data = simulate.panel(n, SAMPLES, model=simulate.AR1(coefficient), rng=n)
    found = ustat_accessor.trend_test(data, kernel, season=None, progress=False)
    arm = np.where(found.slope > 0, found.slope - found.lower, found.upper - found.slope)
    return np.quantile(np.abs(found.slope) / arm, 0.95)


def slopes():
    plain = {"sizes": SIZES, "error_shares": [1.0] * len(SIZES)}
    with (
        mock.patch.object(calibration, "read_table", return_value=plain),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "The result may mislead")
        shares = [
            max(error_share(kernel, n, phi) for kernel in ("rank", "mean") for phi in COEFFICIENTS)
            for n in SIZES
        ]
    write_table("slopes", sizes=SIZES, error_shares=np.minimum(shares, 1).round(3).tolist())


SECTIONS = {"slopes": slopes}
