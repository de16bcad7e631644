"""Dependence in time: each model turns innovations into observations."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.numerics.arrays import Floats


@dataclass(frozen=True)
class AR1:
    """The autoregression X[t] = coefficient·X[t-1] + ε[t].

    Parameters
    ----------
    coefficient : float
        Between -1 and 1. 0 gives independent observations and 1 a random walk.
    """

    coefficient: float

    def __post_init__(self) -> None:
        if not -1 <= self.coefficient <= 1:
            raise ValueError(f"coefficient must lie between -1 and 1, not {self.coefficient!r}")

    def _filter(self, innovations: Floats) -> Floats:
        values = innovations.copy()
        if abs(self.coefficient) < 1:
            # Start at the stationary variance, which a persistent series is slow to reach.
            values[0] /= math.sqrt(1 - self.coefficient**2)
        return _recursion(values, self.coefficient)


@dataclass(frozen=True)
class MA1:
    """The moving average X[t] = ε[t] + coefficient·ε[t-1].

    Parameters
    ----------
    coefficient : float
        Any finite number.
    """

    coefficient: float

    def __post_init__(self) -> None:
        if not math.isfinite(self.coefficient):
            raise ValueError(f"coefficient must be finite, not {self.coefficient!r}")

    def _filter(self, innovations: Floats) -> Floats:
        values = innovations.copy()
        values[1:] += self.coefficient * innovations[:-1]
        return values


@dataclass(frozen=True)
class GARCH:
    """Volatility clustering: X[t] = σ[t]·ε[t], σ²[t] = ω + α·X²[t-1] + β·σ²[t-1].

    ω is 1 - α - β, so that the variance is 1.

    Parameters
    ----------
    alpha, beta : float
        Non-negative, with a sum under 1.
    """

    alpha: float = 0.1
    beta: float = 0.8

    def __post_init__(self) -> None:
        if not (self.alpha >= 0 and self.beta >= 0 and self.alpha + self.beta < 1):
            raise ValueError(
                "alpha and beta must be non-negative with a sum under 1, "
                f"not {self.alpha!r} and {self.beta!r}"
            )

    def _filter(self, innovations: Floats) -> Floats:
        variance = np.ones_like(innovations)
        growth = self.beta + self.alpha * innovations**2
        for t in range(1, len(variance)):
            variance[t] = 1 - self.alpha - self.beta + growth[t - 1] * variance[t - 1]
        return np.sqrt(variance) * innovations


@dataclass(frozen=True)
class PaperGARCH:
    """The recursion of Bücher and Kojadinovic (2016): σ²[t] = ω + α·ε²[t-1] + β·σ²[t-1].

    It feeds back the innovation where `GARCH` feeds back the observation, so its volatility
    clusters less. The paper's two sets of parameters, fitted to the S&P 500 and the DAX, go to
    the variables in turn.
    """

    def _filter(self, innovations: Floats) -> Floats:
        omega, alpha, beta = (
            np.resize(pair, innovations.shape[-1])
            for pair in [(0.012, 0.037), (0.072, 0.115), (0.919, 0.868)]
        )
        shocks = np.empty_like(innovations)
        shocks[0] = (omega + alpha) / (1 - beta)
        shocks[1:] = omega + alpha * innovations[:-1] ** 2
        return np.sqrt(_recursion(shocks, beta)) * innovations


def _recursion(values: Floats, coefficient: Floats | float) -> Floats:
    """Add `coefficient` times each row to the next, in place."""
    for t in range(1, len(values)):
        values[t] += coefficient * values[t - 1]
    return values
