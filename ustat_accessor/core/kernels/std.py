"""The standard deviation, with the divisor n - 1."""

import math
from dataclasses import dataclass

import numpy as np

from ..data.sample import Sample
from ..data.windows import Windows
from ..numerics.arrays import Floats
from ..statistic import Kernel, Statistic
from .algorithms.rows import centred, row_means
from .algorithms.window_moments import window_deviations
from .steady_margins import SteadyMargins


@dataclass(frozen=True, repr=False)
class StandardDeviation(Kernel):
    def statistic(self, sample: Sample) -> Statistic:
        n, unit = sample.lengths[:, None], sample.scale[:, 0]
        squares = centred(sample.values[:, 0], sample.lengths) ** 2 * (n / np.maximum(n - 1, 1))
        std = np.sqrt(row_means(squares, sample.lengths))
        influence = squares / (2 * np.where(std > 0, std, np.nan))
        return SteadyMargins(self, sample, std[:, 0] * unit, influence, unit)

    def in_windows(self, windows: Windows) -> Floats:
        return window_deviations(windows)

    def cost(self, n: int, n_variables: int) -> tuple[float, float]:
        return 50.0, 0.05


STD = StandardDeviation(
    "std",
    "standard deviation",
    aspect="spread",
    bounds=(0.0, math.inf),
    units_power=1,
    standardised=True,
    max_sequential_length=None,
)
