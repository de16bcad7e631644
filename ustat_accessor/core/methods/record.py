"""What a method is, and what its function takes and returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Literal, NamedTuple, TypeVar

import numpy as np

from ..bootstrap.dependence import Dependence
from ..bootstrap.replicates import Request
from ..diagnostics import Allowance
from ..numerics.arrays import Array, Floats, Ints
from ..statistic import Bootstrapped, Kernel, Statistic, Supply

Arrays = dict[str, Array]
Option = Literal["bandwidth", "weights", "n_resamples", "multipliers", "keep_replicates"]
BANDWIDTH_OPTIONS: tuple[Option, ...] = ("bandwidth", "weights")
RESAMPLING_OPTIONS: tuple[Option, ...] = (
    *BANDWIDTH_OPTIONS,
    "n_resamples",
    "multipliers",
    "keep_replicates",
)


class Tested(NamedTuple):
    split: Ints  # the size of the first regime, or -1
    arrays: Arrays


Test = Callable[[Statistic, Dependence], Tested]
Interval = Callable[[Statistic, Dependence, float], Arrays]  # takes the level
Bootstrap = Callable[[Statistic, Dependence, Request], Bootstrapped]
Function = TypeVar("Function", covariant=True)


def no_replicates(kernel: Kernel, n: int, n_variables: int) -> float:
    return 0.0


@dataclass(frozen=True)
class Method(Generic[Function]):
    """One way of getting a p-value, an interval or a band."""

    name: str
    summary: str  # for the verb's docstring
    run: Function
    variables: tuple[str, ...]  # those that it always returns
    allowance: Callable[[Ints], Allowance]  # what it tolerates, given the series' lengths
    options: tuple[Option, ...] = ()
    needs: Supply = Supply.NOTHING
    # Rough nanoseconds per observation of one replicate, given the kernel, n and variables.
    replicate_cost: Callable[[Kernel, int, int], float] = no_replicates
    tile_bytes: int = 0  # a block's scratch for multipliers, per time step
    studentised: bool = False  # whether its test statistic is a pure number

    def applies_to(self, kernel: Kernel) -> bool:
        return self.needs in kernel.supplies


def by_name(*methods: Method[Function]) -> dict[str, Method[Function]]:
    return {method.name: method for method in methods}


def reported(bandwidths: Ints) -> Floats:
    return np.where(bandwidths > 0, bandwidths, np.nan)
