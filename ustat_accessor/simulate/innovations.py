"""Dependence between variables: normal or t innovations joined by a copula."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from ..core.numerics.arrays import Floats

_Shape = tuple[int, int, int]


def draw_innovations(
    generator: np.random.Generator, shape: _Shape, copula: str, tau: float, df: float | None
) -> Floats:
    if df is None:
        return COPULAS[copula](generator, shape, tau) if tau else generator.standard_normal(shape)
    if tau == 0:
        return generator.standard_t(df, shape) * math.sqrt(1 - 2 / df)
    scores = COPULAS[copula](generator, shape, tau)
    # Going through the lower tail keeps extreme scores from rounding to probability 1.
    quantiles = special.stdtrit(df, special.ndtr(-np.abs(scores)))
    return np.copysign(quantiles, scores) * math.sqrt(1 - 2 / df)


# Each copula is drawn with standard normal margins. The Archimedean ones share a frailty among a
# row's variables (Marshall and Olkin's construction), in logarithms because it spans hundreds of
# decades when tau is near 1.


def _gaussian(generator: np.random.Generator, shape: _Shape, tau: float) -> Floats:
    correlation = math.sin(math.pi * tau / 2)
    scores = generator.standard_normal(shape)
    common = scores.mean(axis=-1, keepdims=True)
    return (
        math.sqrt(1 - correlation) * (scores - common)
        + math.sqrt(1 + (shape[-1] - 1) * correlation) * common
    )


def _clayton(generator: np.random.Generator, shape: _Shape, tau: float) -> Floats:
    theta = 2 * tau / (1 - tau)
    rows = (*shape[:-1], 1)
    log_gamma = np.log(generator.gamma(1 + 1 / theta, size=rows))
    log_gamma -= theta * generator.exponential(size=rows)
    log_ratio = np.log(generator.exponential(size=shape)) - log_gamma
    return special.ndtri_exp(-np.logaddexp(0, log_ratio) / theta)


def _gumbel(generator: np.random.Generator, shape: _Shape, tau: float) -> Floats:
    index = 1 - tau
    rows = (*shape[:-1], 1)
    angle = generator.uniform(0, np.pi, rows)
    log_stable = (
        np.log(np.sin(index * angle))
        - np.log(np.sin(angle)) / index
        + tau / index * np.log(np.sin(tau * angle) / generator.exponential(size=rows))
    )
    log_ratio = np.log(generator.exponential(size=shape)) - log_stable
    return special.ndtri_exp(-np.exp(index * log_ratio))


COPULAS: dict[str, Callable[[np.random.Generator, _Shape, float], Floats]] = {
    "gaussian": _gaussian,
    "clayton": _clayton,
    "gumbel": _gumbel,
}


def require_tau(tau: float, copula: str, variables: int) -> None:
    if tau == 0:
        return
    if variables == 1:
        raise ValueError("tau joins the variables of a sample: pass variables=2 or more")
    lowest = -2 / math.pi * math.asin(1 / (variables - 1)) if copula == "gaussian" else 0
    if not lowest < tau < 1:
        raise ValueError(
            f"tau must lie between {lowest:.3g} and 1 for a {copula} copula "
            f"of {variables} variables, not {tau!r}"
        )
