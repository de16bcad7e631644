"""What a verb wants done."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..core.analyses.steps import Analysis
from ..core.bootstrap.dependence import Dependence
from ..core.data.status import MIN_LENGTH
from ..core.diagnostics import Allowance
from ..core.kernels import Kernel
from ..core.methods.record import Method
from ..core.numerics.arrays import Ints
from ..core.preprocess.season import Request
from ..execution import Outcome
from ..results.schema import Meaning


@dataclass(frozen=True)
class Plan:
    verb: str
    kernel: Kernel
    analysis: Analysis  # with its options bound; it must pickle
    attributes: Mapping[str, Any] = field(default_factory=dict)  # saved, and never read back
    # Its own variables. They come first in the result, in this order.
    meanings: Mapping[str, Meaning] = field(default_factory=dict)
    along: tuple[str, ...] = ()  # the dimensions that its arrays add to the panel's
    unitless: Collection[str] = ()  # shared variables that have no units here
    differences: Collection[str] = ()  # shared variables that are differences here
    per: str | None = None  # the unit of time in the units of its slopes
    method: Method[Any] | None = None
    dependence: Dependence | None = None
    season: Request = ()  # from `read_season`
    chooses_scale: bool = False  # a level's cycles may be taken out of its logarithm
    wants_cycles: bool = False  # the analysis gets `cycles`, and the block as it was `given`
    # What the verb tolerates, perhaps given the series' lengths. With None there is no `caution`.
    allowance: Allowance | Callable[[Ints], Allowance] | None = None
    checksum: bool = False  # whether to add that of each series, as it came in
    min_length: int = MIN_LENGTH
    passes: float = 1.0  # its cost, besides resampling, in fits of the kernel
    # Arrays of shape (*panel.shape, ...). The analysis gets its series' rows, as keywords.
    per_series: Mapping[str, Any] = field(default_factory=dict)
    merge: Callable[[Any, Any], Any] | None = None  # joins what two blocks return as "pooled"
    finish: Callable[[Outcome], dict[str, Any]] = lambda outcome: outcome.arrays
    notes: Callable[[Outcome], list[str]] = lambda outcome: []  # for the warning; never computes

    @property
    def n_resamples(self) -> int:
        return 0 if self.dependence is None else self.dependence.n_resamples
