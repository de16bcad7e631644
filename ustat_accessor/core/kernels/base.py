"""What the rest of the library may ask of a kernel."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..bootstrap.multipliers import Multipliers
from ..bootstrap.replicates import Replicates, Request
from ..data.block import Block
from ..data.sample import Sample
from ..numerics.arrays import Floats, Ints

if TYPE_CHECKING:
    from ..ustatistic import UStatistic


class RowSums(ABC):
    """The sums of a kernel's matrix h_ij along its rows, for every series of a sample.

    They are on a working scale: the true kernel is h_ij * unit + origin.
    """

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.unit = np.ones(len(sample.lengths))
        self.origin = np.zeros(len(sample.lengths))
        self.magnitude = np.ones(len(sample.lengths))  # sets the size of rounding errors
        self.one_value = np.zeros(len(sample.lengths))  # a typical |h|, if not twice its mean

    @property
    @abstractmethod
    def earlier_and_later(self) -> tuple[Floats, Floats]:
        """Σ_{j<i} h_ij and Σ_{j>i} h_ij, each with shape (series, place). Computed once."""

    def totals(self) -> Floats:
        """Σ_{j≠i} h_ij, as a new array. Worth overriding where it is cheaper than its parts."""
        return np.add(*self.earlier_and_later)

    @abstractmethod
    def check(
        self, u: "UStatistic", bandwidths: Ints, multipliers: Multipliers, request: Request
    ) -> Replicates:
        """Replicates of the check bootstrap."""


@dataclass(frozen=True, repr=False)
class Kernel(ABC):
    """A symmetric function of two observations, whose mean is the parameter of interest."""

    name: str
    long_name: str
    variables: Literal[1, 2, "all"] = 1
    bounds: tuple[float, float] = (-math.inf, math.inf)
    # The parameter has the data's units to this power; None if that is not known.
    units_power: int | None = None
    # Whether the data may be shifted and scaled first, `RowSums` undoing it afterwards.
    standardised: bool = False
    # False if the mean of the kernel says nothing, and only changes in it do.
    estimable: bool = True
    # An observation reaches this many time steps back, so a series yields this many fewer.
    lag: int = 0
    # A custom kernel may have any name, so its name alone must not be trusted to rebuild it.
    source: Literal["built-in", "custom"] = "built-in"

    def __repr__(self) -> str:
        return f"<kernel {self.name}>"

    def embed(self, block: Block) -> Block:
        """Form the observations that the kernel takes, before missing values are dropped."""
        return block

    def encode(self, columns: Floats) -> Floats:
        """Recode each column once, however many series share it. Must keep NaN and infinities."""
        return columns

    @abstractmethod
    def row_sums(self, sample: Sample) -> RowSums: ...

    def is_quadratic(self, n_variables: int) -> bool:
        """Whether the work grows with the square of the length."""
        return False

    @abstractmethod
    def cost(self, n: int, n_variables: int) -> tuple[float, float]:
        """Rough nanoseconds per observation for the row sums, and for one check replicate."""

    def describe(self, u: "UStatistic") -> Floats:
        """What to report for each series of `u`, when it is one regime."""
        return np.clip(u.in_data_units(u.estimate), *self.bounds)

    def describe_sides(self, u: "UStatistic") -> tuple[Floats, Floats]:
        """What to report before and after each series' estimated change."""
        before, after = (u.in_data_units(side) for side in (u.change.before, u.change.after))
        return np.clip(before, *self.bounds), np.clip(after, *self.bounds)

    def rescalings(self, estimates: Floats, n_variables: int) -> dict[str, Floats]:
        """Other customary scales for the parameter, by name. Each must be increasing."""
        return {}
