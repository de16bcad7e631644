"""Checks a verb's options, and turns them into what the core takes."""

import difflib
import numbers
import secrets
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np

from ..core.kernels import FACTORIES, KERNELS, Kernel
from ..messages import listed

NanPolicy: TypeAlias = Literal["omit", "propagate", "raise"]
Seed: TypeAlias = "int | np.random.Generator | None"
Season: TypeAlias = str | float | Sequence[str | float] | None

# No file format has an integer attribute for a seed this large.
SEED_AS_TEXT = 2**63

# What people call a kernel, where that is not near its name.
_SYNONYMS = {
    "mean": ("average", "avg"),
    "std": ("sd", "stdev", "stddev", "sigma", "volatility"),
    "qn": ("mad", "iqr"),
    "rank": ("wilcoxon", "pettitt", "mann-whitney"),
    "pearson": ("corr", "correlation"),
    "tau_b": ("tau", "kendalltau"),
    "quantile": ("percentile", "p90", "p95", "p99"),
    "autocovariance": ("acf", "autocorrelation"),
}


class _DefaultText(str):
    __slots__ = ()


class _DefaultCount(int):
    __slots__ = ()


def default(value: str | int) -> Any:
    """An equal value for a signature, which `is_default` can tell from one that was typed."""
    return _DefaultText(value) if isinstance(value, str) else _DefaultCount(value)


def is_default(value: Any) -> bool:
    return isinstance(value, _DefaultText | _DefaultCount)


def resolve_kernel(kernel: Any, needs_estimates: bool = False) -> Kernel:
    if isinstance(kernel, str) and kernel in KERNELS:
        kernel = KERNELS[kernel]
    if not isinstance(kernel, Kernel):
        error = ValueError if isinstance(kernel, str) else TypeError
        raise error(
            f"`kernel` must be one of {listed(KERNELS, len(KERNELS))}, or the result of "
            f"{' or '.join(map(_call_of, FACTORIES))}; got {kernel!r}.{_suggestion(kernel)}"
        )
    if needs_estimates and not kernel.estimable:
        raise ValueError(
            f"The {kernel.name!r} kernel detects changes but estimates nothing. Use it with "
            "change_test, change_points, panel_test or process(kind='change'); or use "
            f"{'kendall' if kernel.variables != 1 else 'mean'!r} here."
        )
    return kernel


def _call_of(factory: str) -> str:
    return f"ustat_accessor.{factory}({FACTORIES[factory]})"


def _suggestion(name: Any) -> str:
    """The nearest kernel, by its name, the start of that, or its description."""
    if not isinstance(name, str):
        return ""
    spellings = {kernel.long_name.lower(): repr(key) for key, kernel in reversed(KERNELS.items())}
    spellings |= {key: repr(key) for key in KERNELS} | {key: _call_of(key) for key in FACTORIES}
    spellings |= {word: spellings[key] for key, words in _SYNONYMS.items() for word in words}
    typed = name.partition("(")[0].strip().lower()
    begun = sorted((s for s in spellings if len(typed) > 2 and s.startswith(typed)), key=len)
    nearest = begun or difflib.get_close_matches(typed, spellings, n=1)
    return f" Did you mean {spellings[nearest[0]]}?" if nearest else ""


def require_flag(argument: str, value: Any, optional: bool = False) -> None:
    if not (isinstance(value, bool | np.bool_) or (optional and value is None)):
        choices = "True, False or None" if optional else "True or False"
        raise ValueError(f"`{argument}` must be {choices}; got {value!r}.")


def resolve_seed(rng: Any) -> int:
    if isinstance(rng, str) and rng.isdecimal() and int(rng) >= SEED_AS_TEXT:
        return int(rng)
    if isinstance(rng, numbers.Integral) and not isinstance(rng, bool) and int(rng) >= 0:
        return int(rng)
    sources = np.random.Generator | np.random.SeedSequence | np.random.BitGenerator
    if not (rng is None or isinstance(rng, sources)):
        raise ValueError(
            f"`rng` must be a non-negative integer, a numpy.random.Generator or None; got {rng!r}."
        )
    # 31 bits fit an attribute in every netCDF format.
    return secrets.randbits(31) if rng is None else int(np.random.default_rng(rng).integers(2**31))
