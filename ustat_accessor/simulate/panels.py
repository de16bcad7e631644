"""Panels of a model's series, with planted changes."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core.numerics.arrays import Floats
from ..messages import require_choice, require_count
from .innovations import COPULAS, draw_innovations, require_tau
from .models import AR1, GARCH, MA1, PaperGARCH

# Steps run and dropped before the first observation, as in the paper.
_BURN_IN = 101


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
    for name, count in {"n": n, "samples": samples, "variables": variables}.items():
        require_count(name, count, 1)
    if not isinstance(model, AR1 | MA1 | GARCH | PaperGARCH | None):
        raise TypeError(f"model must be an AR1, MA1, GARCH or PaperGARCH, not {model!r}")
    if df is not None and not 2 < df < math.inf:
        raise ValueError(f"df must be a finite number over 2, not {df!r}")
    require_choice("copula", copula, COPULAS)
    regimes = _regimes(n, samples, tau, changes)
    for regime in regimes:
        require_tau(regime.tau, copula, variables)

    generator = np.random.default_rng(rng)
    edges = [-_BURN_IN, *(regime.start for regime in regimes[1:]), n]
    innovations = np.concatenate(
        [
            draw_innovations(generator, (stop - start, samples, variables), copula, regime.tau, df)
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
