"""Checks a verb's options at the door, and turns them into what the core takes."""

import numbers
from collections.abc import Collection
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from ..core.analyses import Dependence
from ..core.bootstrap.multipliers import GeneratedMultipliers, GivenMultipliers, Multipliers
from ..core.bootstrap.weights import WEIGHTS
from ..core.kernels import KERNELS, Kernel
from ..messages import listed, require_choice, require_count, warn

Bandwidth: TypeAlias = Literal["auto"] | int
WeightsName: TypeAlias = Literal["parzen", "bartlett"]
NanPolicy: TypeAlias = Literal["omit", "propagate", "raise"]
Seed: TypeAlias = "int | np.random.Generator | None"

RESAMPLES_FOR_TESTS = 999
RESAMPLES_FOR_INTERVALS = 4999
_MAX_RESAMPLES = 10_000_000
# No file format has an integer attribute for a seed this large.
_SEED_AS_TEXT = 2**63

_RESAMPLING_METHODS = ("check", "hat", "bootstrap")
_METHODS_WITHOUT_BANDWIDTH = ("selfnorm", "calibrated")
_NPCP_METHODS = {
    "seq": "npcp's 'seq' is 'check' here.",
    "nonseq": "npcp's 'nonseq' is 'hat' here.",
    "asym.var": "npcp's 'asym.var' is 'asymptotic' here.",
}


def resolve_kernel(kernel: Any, needs_estimates: bool = False) -> Kernel:
    if isinstance(kernel, str) and kernel in KERNELS:
        kernel = KERNELS[kernel]
    if not isinstance(kernel, Kernel):
        error = ValueError if isinstance(kernel, str) else TypeError
        raise error(
            f"`kernel` must be one of {listed(KERNELS)}, or the result of "
            f"ustat_accessor.autocovariance(lag) or ustat_accessor.custom_kernel(func); got "
            f"{kernel!r}."
        )
    if needs_estimates and not kernel.estimable:
        raise ValueError(
            f"The {kernel.name!r} kernel detects changes but estimates nothing. Use it with "
            "change_test, change_points, panel_test or process(kind='change'); or use 'mean' here."
        )
    return kernel


def require_method(method: Any, choices: Collection[str]) -> None:
    require_choice("method", method, choices, _NPCP_METHODS)


def require_flag(argument: str, value: Any, optional: bool = False) -> None:
    if not (isinstance(value, bool | np.bool_) or (optional and value is None)):
        choices = "True, False or None" if optional else "True or False"
        raise ValueError(f"`{argument}` must be {choices}; got {value!r}.")


def resolve_seed(rng: Any) -> int:
    if isinstance(rng, str) and rng.isdecimal() and int(rng) >= _SEED_AS_TEXT:
        return int(rng)
    if isinstance(rng, numbers.Integral) and not isinstance(rng, bool) and int(rng) >= 0:
        return int(rng)
    sources = np.random.Generator | np.random.SeedSequence | np.random.BitGenerator
    if not (rng is None or isinstance(rng, sources)):
        raise ValueError(
            f"`rng` must be a non-negative integer, a numpy.random.Generator or None; got {rng!r}."
        )
    # 31 bits fit an attribute in every netCDF format.
    return int(np.random.default_rng(rng).integers(2**31))


class Resampling(NamedTuple):
    """The options on serial dependence, as the caller gave them."""

    bandwidth: Any
    weights: Any
    n_resamples: Any
    rng: Any
    multipliers: Any
    keep_replicates: Any = False

    def resolve(self, method: str) -> tuple[Dependence, dict[str, Any]]:
        """What the core needs for this method, and the attributes that record it."""
        require_choice("weights", self.weights, WEIGHTS)
        require_count("n_resamples", self.n_resamples, 1, _MAX_RESAMPLES)
        require_flag("keep_replicates", self.keep_replicates)
        fixed = self._fixed_bandwidth()
        seed = resolve_seed(self.rng)
        unused = {
            "multipliers": self.multipliers is not None and method not in _RESAMPLING_METHODS,
            "keep_replicates": self.keep_replicates and method not in _RESAMPLING_METHODS,
            "bandwidth": fixed is not None and method in _METHODS_WITHOUT_BANDWIDTH,
        }
        for name in filter(unused.get, unused):
            raise ValueError(
                f"method={method!r} has no use for `{name}`. Leave it out, or use a bootstrap."
            )

        attributes: dict[str, Any] = {"method": method}
        if method not in _METHODS_WITHOUT_BANDWIDTH:
            attributes |= {"bandwidth": fixed or "auto", "weights": self.weights}
        source: Multipliers | None = None
        if self.multipliers is not None:
            source = self._given_multipliers()
            attributes |= {"n_resamples": source.n_resamples, "multipliers": "given"}
        elif method in _RESAMPLING_METHODS:
            source = GeneratedMultipliers(seed, WEIGHTS[self.weights], int(self.n_resamples))
            attributes |= {"n_resamples": source.n_resamples}
            attributes |= {"seed": seed if seed < _SEED_AS_TEXT else str(seed)}
        keep = bool(self.keep_replicates)
        return Dependence(WEIGHTS[self.weights], fixed, source, keep), attributes

    def _fixed_bandwidth(self) -> int | None:
        value = self.bandwidth
        if isinstance(value, str) and value == "auto":
            return None
        # A result's `bandwidth` is a float, and should be good for repeating the run.
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if is_number and value >= 1 and float(value).is_integer():
            return int(value)
        raise ValueError(f"`bandwidth` must be 'auto' or an integer of at least 1; got {value!r}.")

    def _given_multipliers(self) -> GivenMultipliers:
        values = np.array(self.multipliers)
        if values.ndim != 2 or not len(values) or values.dtype.kind not in "biuf":
            raise ValueError(
                "`multipliers` must be a real array of shape (n_resamples, n); got shape "
                f"{values.shape} and dtype {values.dtype}."
            )
        if not np.isfinite(values).all():
            raise ValueError("`multipliers` holds NaN or an infinity. They must all be finite.")
        if self.n_resamples not in (len(values), RESAMPLES_FOR_TESTS, RESAMPLES_FOR_INTERVALS):
            raise ValueError(
                f"n_resamples={self.n_resamples}, but `multipliers` has {len(values)} rows. Leave "
                "n_resamples out."
            )
        return GivenMultipliers(values.astype(float, copy=False))


def warn_if_too_few(dependence: Dependence, level: float, tails: int) -> None:
    """Past the most extreme replicate, a limit is no longer the one asked for."""
    needed = round(tails / (1 - level)) - 1
    if dependence.multipliers is not None and dependence.multipliers.n_resamples < needed:
        warn(
            f"{dependence.multipliers.n_resamples:,} resamples are too few for level={level}, so "
            f"the limits are too narrow. Use at least {needed:,}."
        )
