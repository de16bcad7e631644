"""The two families of multiplier weights, and the autocorrelation each gives the multipliers."""

import math
from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import compiled


@dataclass(frozen=True)
class Weights:
    """κ and φ are B-splines on [-1, 1]. φ is κ convolved with itself, so of twice the order."""

    name: str
    order: int  # of κ
    curvature: float  # φ''(0)²
    energy: float  # ∫φ²

    def taps(self, bandwidth: int) -> Floats:
        """The 2b - 1 moving-average weights, whose squares sum to one."""
        taps = np.arange(1 - bandwidth, bandwidth) / bandwidth
        _spline_in_place(taps, self.order)
        return taps / math.sqrt(np.square(taps).sum())

    def differenced_taps(self, bandwidth: int) -> tuple[Ints, Floats]:
        """Lags and values of the taps differenced `order` times: zero except near the knots."""
        # Whole numbers, proportional to the taps, so that the zeros are exact.
        doubled = 2 * np.arange(1, 2 * bandwidth + self.order + 1).astype(object)
        exact = sum(
            (-1) ** knot
            * math.comb(self.order, knot)
            * np.maximum(doubled - knot * 4 * bandwidth // self.order, 0) ** (self.order - 1)
            for knot in range(self.order + 1)
        )
        steps = np.diff(exact, n=self.order, prepend=[0] * self.order)
        lags = np.flatnonzero(steps)
        return lags, steps[lags].astype(np.float64) / math.sqrt(np.sum(exact * exact))


WEIGHTS = {
    "parzen": Weights("parzen", order=4, curvature=495.136, energy=0.37233882),
    "bartlett": Weights("bartlett", order=2, curvature=144.0, energy=0.53928571),
}


@compiled
def spline(x: float, order: int) -> float:
    """The centred B-spline of this order with support [-1, 1], up to a constant factor."""
    from_edge = (1 - abs(x)) * order / 2
    value, coefficient, knot = 0.0, 1.0, 0
    while from_edge > knot:
        value += coefficient * (from_edge - knot) ** (order - 1)
        coefficient *= (knot - order) / (knot + 1)
        knot += 1
    return value


@compiled
def _spline_in_place(points: Floats, order: int) -> None:
    for i in range(len(points)):
        points[i] = spline(points[i], order)
