"""What the correlation coefficients share."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..data.influence import ROUNDING
from ..data.sample import Sample
from ..numerics.arrays import Floats, Ints
from ..statistic import Kernel, Statistic
from .algorithms.rows import centred, row_means
from .quadratic import MAX_QUADRATIC_LENGTH
from .steady_margins import SteadyMargins


@dataclass(frozen=True, repr=False)
class Correlation(Kernel):
    variables: Literal[1, 2, "all"] = 2
    aspect: Literal["level", "spread", "dependence", "distribution"] | None = "dependence"
    bounds: tuple[float, float] = (-1.0, 1.0)
    units_power: int | None = 0
    max_sequential_length: int | None = MAX_QUADRATIC_LENGTH

    @abstractmethod
    def coefficient(self, sample: Sample) -> tuple[Floats, Floats]:
        """A column of estimates, and the influence values; NaN if a variable is constant."""

    def statistic(self, sample: Sample) -> Statistic:
        estimate, influence = self.coefficient(sample)
        # What influence a perfect correlation has is rounding error.
        perfect = np.abs(estimate) > 1 - ROUNDING
        estimate = np.where(perfect, np.sign(estimate), estimate)
        return SteadyMargins(self, sample, estimate[:, 0], np.where(perfect, 0.0, influence))


def standard_scores(rows: Floats, lengths: Ints) -> tuple[Floats, Floats]:
    """Each row with mean 0 and mean square 1, and a column of the scales; NaN if that is 0."""
    deviations = centred(rows, lengths)
    squares = row_means(deviations**2, lengths)
    scale = np.sqrt(np.where(squares > 0, squares, np.nan))
    return deviations / scale, scale


def product_moment(x: Floats, y: Floats, lengths: Ints) -> tuple[Floats, Floats]:
    """Pearson's r of standard scores, and its influence xy - r(x² + y²)/2."""
    products = x * y
    r = row_means(products, lengths)
    return r, products - r / 2 * (x * x + y * y)
