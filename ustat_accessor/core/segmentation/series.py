"""One series, or a stretch of it, as the search sees it."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats
from .pieces import Knots, Noise, Rules, refit

# The first and last pieces may be this short, since nothing shows that they did not last.
END_SIZE = 2
# A gradual step may take this share of the series. A slower move is two changes of slope.
_LONGEST_RAMP = 1 / 16


class Options(NamedTuple):
    alpha: float = 0.05
    trend: bool | None = None  # whether pieces slope; None lets each decide
    min_size: int | None = None  # it only ever lowers the default
    level: float = 0.95  # of confidence
    with_visible: bool = True
    aspect: str | None = "level"  # of the parameter, as in `Kernel`


class Stretch(NamedTuple):
    """Over the whole series, `y` and `t` each span about 1. Knots count rows from `start`."""

    y: Floats  # with its deviations clipped
    unclipped: Floats  # clipped only to the range of `y`
    t: Floats
    start: int
    n_whole: int
    min_size: int
    options: Options

    def part(self, start: int, stop: int) -> "Stretch":
        y, unclipped, t = self.y[start:stop], self.unclipped[start:stop], self.t[start:stop]
        return Stretch(y, unclipped, t, self.start + start, *self[4:])  # type: ignore[arg-type]

    def rules(self, slope_penalty: float, notable: float = 0.0) -> Rules:
        size, trend = self.min_size, self.options.trend
        return Rules(
            first_size=size if self.start else END_SIZE,
            min_size=size,
            last_size=size if self.start + len(self.y) < self.n_whole else END_SIZE,
            max_ramp=max(int(_LONGEST_RAMP * self.n_whole), 2 * size),
            slope_penalty=float(slope_penalty) if trend is None else -1.0 if trend else np.inf,
            notable=notable,
        )

    def fit(self, knots: Knots, phi: float = 0.0) -> tuple[Floats, Noise]:
        """Give the knots their lines. Returns the residuals, and their model."""
        residuals = np.empty(len(self.y))
        return residuals, refit(self.y, self.t, knots, phi, residuals)
