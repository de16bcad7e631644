"""Simulated panels with known dependence and planted changes, to try the verbs on."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from ustat_accessor.core.arrays import Floats

__all__ = ["AR1", "GARCH", "MA1", "Change", "PaperGARCH", "panel"]

# Steps run and dropped before the first observation, as in the paper.
_BURN_IN = 101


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


@dataclass(frozen=True)
class Change:
    """The start of a new regime. What it does not set carries over from the regime before.

    Parameters
    ----------
    at : int or float
        The position of the regime's first observation, or a fraction of the length.
    mean, scale : float or array_like, optional
        From here on the observations are ``mean + scale * X``. The first regime has 0 and 1.
        An array gives each sample its own value.
    tau : float, optional
        Kendall's tau of the innovations from here on.
    """

    at: int | float
    _: KW_ONLY
    mean: ArrayLike | None = None
    scale: ArrayLike | None = None
    tau: float | None = None

    def _position(self, n: int) -> int:
        # Rounding first keeps 0.29 of 100 from being 28.
        position = self.at if isinstance(self.at, Integral) else np.floor(round(self.at * n, 6))
        if not 0 < position < n:
            raise ValueError(
                f"at must be an integer from 1 to {n - 1}, or a fraction that falls there, "
                f"not {self.at!r}"
            )
        return int(position)


def panel(
    n: int,
    samples: int = 1,
    *,
    model: AR1 | MA1 | GARCH | PaperGARCH | None = None,
    df: float | None = None,
    variables: int = 1,
    copula: Literal["gaussian", "clayton", "gumbel"] = "gaussian",
    tau: float = 0.0,
    changes: Change | Sequence[Change] = (),
    rng: int | np.random.Generator | None = None,
) -> xr.DataArray:
    """Simulate independent samples of a time series of one or several variables.

    Parameters
    ----------
    n : int
        The length of each series.
    samples : int
        The number of independent samples.
    model : AR1, MA1, GARCH or PaperGARCH, optional
        The dependence in time. By default there is none.
    df : float, optional
        Degrees of freedom, over 2, for Student's t innovations. By default they are normal.
        Either way their variance is 1.
    variables : int
        The number of variables in each sample.
    copula : {"gaussian", "clayton", "gumbel"}
        The family that joins the innovations of a sample's variables.
    tau : float
        Kendall's tau between the innovations of any two variables. Only the Gaussian copula
        allows a negative one.
    changes : Change or sequence of Change
        The changes to plant, in order of time.
    rng : int or numpy.random.Generator, optional
        The seed or source of randomness.

    Returns
    -------
    xarray.DataArray
        With dimensions ``time`` and ``sample``, and ``variable`` if there are several.

    Examples
    --------
    >>> from ustat_accessor import simulate
    >>> simulate.panel(200, 1000, model=simulate.AR1(0.5), df=5, rng=0).sizes
    Frozen({'time': 200, 'sample': 1000})

    The standard deviation triples in the middle third:

    >>> changes = [simulate.Change(1 / 3, scale=3), simulate.Change(2 / 3, scale=1)]
    >>> data = simulate.panel(3000, changes=changes, rng=0)
    >>> data.values.reshape(3, 1000).std(axis=1).round()
    array([1., 3., 1.])

    Two variables grow closer after 50 observations:

    >>> closer = simulate.Change(50, tau=0.6)
    >>> simulate.panel(200, 10, variables=2, copula="gumbel", tau=0.2, changes=closer).dims
    ('time', 'sample', 'variable')
    """
    _check_counts(n=n, samples=samples, variables=variables)
    if not isinstance(model, AR1 | MA1 | GARCH | PaperGARCH | None):
        raise TypeError(f"model must be an AR1, MA1, GARCH or PaperGARCH, not {model!r}")
    if df is not None and not 2 < df < math.inf:
        raise ValueError(f"df must be a finite number over 2, not {df!r}")
    if copula not in _COPULAS:
        raise ValueError(f"copula must be one of {', '.join(map(repr, _COPULAS))}, not {copula!r}")
    regimes = _regimes(n, samples, tau, changes)
    for regime in regimes:
        _check_tau(regime.tau, copula, variables)

    generator = np.random.default_rng(rng)
    edges = [-_BURN_IN, *(regime.start for regime in regimes[1:]), n]
    innovations = np.concatenate(
        [
            _innovations(generator, (stop - start, samples, variables), copula, regime.tau, df)
            for regime, (start, stop) in zip(regimes, itertools.pairwise(edges), strict=True)
        ]
    )
    values = (innovations if model is None else model._filter(innovations))[_BURN_IN:]
    for regime, stop in zip(regimes, edges[1:], strict=True):
        values[regime.start : stop] *= regime.scale
        values[regime.start : stop] += regime.mean

    sizes = {"time": n, "sample": samples, "variable": variables}
    data = xr.DataArray(values, {name: np.arange(size) for name, size in sizes.items()}, [*sizes])
    return data if variables > 1 else data.squeeze("variable", drop=True)


@dataclass(frozen=True)
class _Regime:
    start: int
    mean: Floats | float
    scale: Floats | float
    tau: float


def _regimes(n: int, samples: int, tau: float, changes: Change | Sequence[Change]) -> list[_Regime]:
    regimes = [_Regime(0, 0.0, 1.0, tau)]
    for change in changes if isinstance(changes, Sequence) else [changes]:
        if not isinstance(change, Change):
            raise TypeError(f"changes must be a Change or a list of them, not {change!r}")
        last = regimes[-1]
        if change._position(n) <= last.start:
            raise ValueError("changes must be in order of time, each at its own position")
        regimes.append(
            _Regime(
                change._position(n),
                last.mean if change.mean is None else _per_sample("mean", change.mean, samples),
                last.scale if change.scale is None else _per_sample("scale", change.scale, samples),
                last.tau if change.tau is None else change.tau,
            )
        )
    return regimes


def _per_sample(name: str, value: ArrayLike, samples: int) -> Floats:
    values = np.asarray(value, dtype=float)
    if values.shape not in [(), (samples,)] or not np.isfinite(values).all():
        raise ValueError(f"{name} must be a finite number, or one for each of {samples} samples")
    return values.reshape(-1, 1)


def _check_counts(**counts: int) -> None:
    for name, count in counts.items():
        if not isinstance(count, Integral) or count < 1:
            raise ValueError(f"{name} must be a positive integer, not {count!r}")


def _check_tau(tau: float, copula: str, variables: int) -> None:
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


def _recursion(values: Floats, coefficient: Floats | float) -> Floats:
    """Add `coefficient` times each row to the next, in place."""
    for t in range(1, len(values)):
        values[t] += coefficient * values[t - 1]
    return values


_Shape = tuple[int, int, int]


def _innovations(
    generator: np.random.Generator, shape: _Shape, copula: str, tau: float, df: float | None
) -> Floats:
    if df is None:
        return _COPULAS[copula](generator, shape, tau) if tau else generator.standard_normal(shape)
    if tau == 0:
        return generator.standard_t(df, shape) * math.sqrt(1 - 2 / df)
    scores = _COPULAS[copula](generator, shape, tau)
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


_COPULAS: dict[str, Callable[[np.random.Generator, _Shape, float], Floats]] = {
    "gaussian": _gaussian,
    "clayton": _clayton,
    "gumbel": _gumbel,
}
