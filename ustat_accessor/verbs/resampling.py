"""Checks `method` and the options on serial dependence against the method's record."""

import numbers
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from ..core.bootstrap.dependence import Dependence
from ..core.bootstrap.multipliers import GeneratedMultipliers, GivenMultipliers, Multipliers
from ..core.bootstrap.weights import WEIGHTS
from ..core.kernels import Kernel
from ..core.methods.record import Function, Method, Option
from ..messages import listed, require_choice, require_count, warn
from .options import SEED_AS_TEXT, default, is_default, require_flag, resolve_seed

Bandwidth: TypeAlias = Literal["auto"] | int
WeightsName: TypeAlias = Literal["parzen", "bartlett"]

PARZEN = default("parzen")
RESAMPLES_FOR_TESTS = default(999)
RESAMPLES_FOR_INTERVALS = default(4999)
_MAX_RESAMPLES = 10_000_000

_NPCP_METHODS = {
    "seq": "npcp's 'seq' is 'check' here.",
    "nonseq": "npcp's 'nonseq' is 'hat' here.",
    "asym.var": "npcp's 'asym.var' is 'asymptotic' here.",
}
# To ignore any other option would change what the result means, so those are refused.
_HARMLESS_IF_UNUSED = ("weights", "n_resamples")


def resolve_method(
    name: Any, table: Mapping[str, Method[Function]], kernel: Kernel
) -> Method[Function]:
    """The method asked for; or, if none was, the first that applies to the kernel."""
    require_choice("method", name, table, _NPCP_METHODS)
    usable = {key: method for key, method in table.items() if method.applies_to(kernel)}
    if name not in usable and not is_default(name):
        raise ValueError(
            f"method={name!r} does not apply to the {kernel.name!r} kernel. Those that do: "
            f"{listed(usable)}."
        )
    return usable.get(name) or next(iter(usable.values()))


class Resampling(NamedTuple):
    """The options on serial dependence, as the caller gave them."""

    bandwidth: Any
    weights: Any
    n_resamples: Any
    rng: Any
    multipliers: Any
    keep_replicates: Any = False

    def resolve(self, method: Method[Any]) -> Dependence:
        require_choice("weights", self.weights, WEIGHTS)
        require_count("n_resamples", self.n_resamples, 1, _MAX_RESAMPLES)
        require_flag("keep_replicates", self.keep_replicates)
        fixed, seed = self._fixed_bandwidth(), resolve_seed(self.rng)
        self._object_to_unused(method, fixed)
        weights = WEIGHTS[self.weights]
        source: Multipliers | None = None
        if self.multipliers is not None:
            source = self._given_multipliers()
        elif "multipliers" in method.options:
            source = GeneratedMultipliers(seed, weights, int(self.n_resamples))
        return Dependence(weights, fixed, source, bool(self.keep_replicates))

    def _object_to_unused(self, method: Method[Any], fixed: int | None) -> None:
        given: dict[Option, bool] = {
            "multipliers": self.multipliers is not None,
            "keep_replicates": self.keep_replicates,
            "bandwidth": fixed is not None,
            "weights": not is_default(self.weights),
            "n_resamples": not is_default(self.n_resamples),
        }
        unused = [name for name in given if given[name] and name not in method.options]
        if unused:
            names = " or ".join(f"`{name}`" for name in unused)
            message = (
                f"method={method.name!r} has no use for {names}. Leave "
                f"{'it' if len(unused) == 1 else 'them'} out, or use a bootstrap."
            )
            if not set(unused) <= set(_HARMLESS_IF_UNUSED):
                raise ValueError(message)
            warn(message)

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


def method_attributes(method: Method[Any], dependence: Dependence) -> dict[str, Any]:
    """What a result records, so that the run can be repeated."""
    attributes: dict[str, Any] = {"method": method.name}
    if "bandwidth" in method.options:
        attributes["bandwidth"] = dependence.bandwidth or "auto"
    if "weights" in method.options:
        attributes["weights"] = dependence.weights.name
    if dependence.n_resamples:
        attributes["n_resamples"] = dependence.n_resamples
    if isinstance(dependence.source, GeneratedMultipliers):
        seed = dependence.source.seed
        attributes["seed"] = seed if seed < SEED_AS_TEXT else str(seed)
    elif dependence.source is not None:
        attributes["multipliers"] = "given"
    return attributes


def warn_if_too_few(dependence: Dependence, level: float, tails: int) -> None:
    """Past the most extreme replicate, a limit is no longer the one asked for."""
    needed = round(tails / (1 - level)) - 1
    if 0 < dependence.n_resamples < needed:
        warn(
            f"{dependence.n_resamples:,} resamples are too few for level={level}, so the limits "
            f"are too narrow. Use at least {needed:,}."
        )
