"""What the rest of the library may ask of a kernel, and of a kernel fitted to a block."""

import enum
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from .bootstrap.dependence import Dependence
from .bootstrap.replicates import Replicates, Request, hat
from .change import Change, cusum_process
from .data.block import Block
from .data.influence import centre_rows, judge_influence
from .data.sample import Sample, draw_sample
from .data.status import MIN_LENGTH, MIN_LENGTH_TO_ESTIMATE, Status
from .data.windows import Windows
from .numerics.arrays import Array, Bools, Floats, Ints
from .numerics.bounded_steps import step_within
from .numerics.cached import cached_property


class Supply(enum.Flag):
    """What a kernel can give beyond change scores, a change process and hat replicates."""

    NOTHING = 0
    INFLUENCE = enum.auto()  # one sequence, whose mean is all that can change
    ESTIMATE = enum.auto()  # a parameter, of which that sequence is the influence
    ROW_SUMS = enum.auto()  # those of a U-statistic, which the check bootstrap needs


@dataclass(frozen=True, repr=False)
class Kernel(ABC):
    """A property of a series that may change. A subclass defines `statistic` and `cost`."""

    name: str
    long_name: str
    variables: Literal[1, 2, "all"] = 1
    aspect: Literal["level", "spread", "dependence", "distribution"] | None = None
    supplies: Supply = Supply.ESTIMATE | Supply.INFLUENCE
    bounds: tuple[float, float] = (-math.inf, math.inf)
    # The parameter has the data's units to this power; None if that is not known.
    units_power: int | None = None
    # Whether the data may be shifted and scaled first, `statistic` undoing it afterwards.
    standardised: bool = False
    # An observation reaches this many time steps back, so a series yields this many fewer.
    lag: int = 0
    # A custom kernel may have any name, so its name alone must not be trusted to rebuild it.
    source: Literal["built-in", "custom"] = "built-in"
    # For running estimates, which take quadratic time unless `in_windows` is faster than refitting.
    max_sequential_length: int | None = 10_000
    # Completes "3 of 5 series ..." in a warning about the series that `hinted` picks.
    hint: str = ""

    def __repr__(self) -> str:
        return f"<kernel {self.name}>"

    @property
    def estimable(self) -> bool:
        return Supply.ESTIMATE in self.supplies

    def fit(self, block: Block, min_length: int = MIN_LENGTH) -> "Statistic":
        return self.statistic(self.sample(block, min_length))

    def sample(self, block: Block, min_length: int = MIN_LENGTH) -> Sample:
        block = self.embed(block)
        return draw_sample(block, self.encode(block.columns), self.standardised, min_length)

    def embed(self, block: Block) -> Block:
        """Form the observations that the kernel takes, before missing values are dropped."""
        return block

    def encode(self, columns: Floats) -> Floats:
        """Recode each column once, however many series share it. Must keep NaN and infinities."""
        return columns

    @abstractmethod
    def statistic(self, sample: Sample) -> "Statistic": ...

    def describe(self, sample: Sample) -> Floats:
        """What to report for each series as one regime, in the data's units.

        Override it where the estimate alone is cheaper, or where there is none.
        """
        return self.statistic(sample).estimate

    def in_windows(self, windows: Windows) -> Floats:
        """(series, time): the estimate in each window. Override it to update and not refit."""
        found, (series, time) = np.full(windows.stop.shape, np.nan), np.nonzero(windows.counts > 1)
        start, stop = windows.start[series, time], windows.stop[series, time]
        found[series, time] = self.describe_stretches(windows.sample, series, start, stop)
        return found

    def describe_stretches(self, sample: Sample, series: Ints, start: Ints, stop: Ints) -> Floats:
        """What to report for places start[i]:stop[i] of series[i], each fitted alone."""
        found = np.full(len(series), np.nan)
        for rows, block in sample.stretches(series, start, stop):
            found[rows] = self.describe(self.sample(block, MIN_LENGTH_TO_ESTIMATE))
        return found

    def is_quadratic(self, n_variables: int) -> bool:
        """Whether the work grows with the square of the length."""
        return False

    @abstractmethod
    def cost(self, n: int, n_variables: int) -> tuple[float, float]:
        """Rough nanoseconds per observation to fit, and for a replicate of its dearest kind."""

    def hinted(self, sample: Sample) -> Bools:
        return np.zeros(len(sample.lengths), bool)

    def rescalings(self, estimates: Floats, n_variables: int) -> dict[str, Floats]:
        """Other customary scales for the parameter, by name. Each must be increasing."""
        return {}


class Bootstrapped(NamedTuple):
    change: Change  # the one that the replicates mimic, unless they are sequential
    bandwidths: Ints
    replicates: Replicates


class Statistic:
    """A kernel fitted to each series of a sample.

    `estimate` is in the data's units. To first order, it less the parameter is the mean of
    `influence`, a (series, place) array on a working scale: multiply by `unit` to leave that.
    `lengths` is 0, and so is the influence, for every series whose status is not OK.
    """

    def __init__(
        self,
        kernel: Kernel,
        sample: Sample,
        estimate: Floats,
        influence: Floats | Callable[[], Floats],
        unit: Floats | None = None,
        status: Array | None = None,
    ) -> None:
        """The influence is centred here, in place, and without a `status` it decides that too.

        With a `status` it may be a function, which is called only if a verb needs it.
        """
        if status is None:
            influence = influence() if callable(influence) else influence
            status = judge_influence(influence, sample)
        self.kernel, self.sample, self.status, self._influence = kernel, sample, status, influence
        self.unit = np.ones(len(estimate)) if unit is None else unit
        known = (status == Status.OK) | (status == Status.DEGENERATE)
        self.estimate = np.where(known, np.clip(estimate, *kernel.bounds), np.nan)
        self.lengths = np.where(status == Status.OK, sample.lengths, 0)

    @cached_property
    def influence(self) -> Floats:
        values = self._influence() if callable(self._influence) else self._influence
        return centre_rows(values, self.lengths)

    @property
    def pseudo(self) -> Floats:
        """The influence on the scale of the paper's pseudo-observations, as a new array."""
        return self.influence / 2

    @cached_property
    def change_scores(self) -> Floats:
        """(series, channel, place): sequences that sum to 0, in whose means a change shows.

        A statistic with several channels also overrides `change` and `hat`.
        """
        return self.influence[:, None]

    @cached_property
    def change(self) -> Change:
        return Change.at_peak(cusum_process(self.change_scores[:, 0], self.lengths), self.lengths)

    def hat(self, dependence: Dependence, request: Request) -> Bootstrapped:
        """Replicates of the change process, or of the sequential one, from one fit."""
        rows = self.influence if request.sequential else self.change_scores[:, 0]
        bandwidths, _ = dependence.fit(rows, self.lengths)
        replicates = hat(rows, self.lengths, bandwidths, dependence.multipliers, request)
        return Bootstrapped(self.change, bandwidths, replicates)

    def limits(self, below: Floats, above: Floats) -> tuple[Floats, Floats]:
        """Confidence limits, from a method's half-widths in the data's units."""
        bounds = self.kernel.bounds
        return step_within(self.estimate, -below, bounds), step_within(self.estimate, above, bounds)

    def basic_limits(self, below: Floats, above: Floats) -> tuple[Floats, Floats]:
        """The limits for the paper's intervals."""
        return self.limits(below, above)

    def describe(self, series: Ints, start: Ints, stop: Ints) -> Floats:
        """What the kernel reports for places start[i]:stop[i] of series[i], each fitted alone."""
        return self.kernel.describe_stretches(self.sample, series, start, stop)

    def sides(self, split: Ints) -> tuple[Floats, Floats]:
        """What to report for the first `split` values and for the rest; NaN if it is negative."""
        series, split = np.arange(len(split)), np.maximum(split, 0)
        stop = np.where(split > 0, self.lengths, 0)
        return self.describe(series, 0 * split, split), self.describe(series, split, stop)

    def running_estimates(self) -> Floats:
        """The estimate from the first k values, in column k - 1."""
        counts = np.arange(1, self.sample.values.shape[2] + 1)
        stop = np.minimum(counts, self.lengths[:, None])
        return self.kernel.in_windows(Windows(self.sample, np.zeros_like(stop), stop))

    def scaled(self, differences: Array) -> Floats:
        """Bring differences, whose first axis is the series, to the data's units."""
        return (differences.T * self.unit).T
