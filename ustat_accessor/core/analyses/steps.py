"""The steps that a block goes through, whatever the verb."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ..data.block import Block
from ..data.checksum import checksum
from ..data.times import Times
from ..methods.record import Arrays
from ..numerics.arrays import Array
from ..statistic import Kernel

# Takes a fitted statistic, and as keywords its series' rows of any per-series inputs. What it
# returns as "pooled" is not per series.
Analysis = Callable[..., dict[str, Any]]

# Not a result variable: which series the kernel has a hint for.
HINTED = "hinted"


@dataclass(frozen=True)
class BlockSteps:
    """Sent to workers, so it holds no data."""

    analysis: Analysis
    kernel: Kernel
    times: Times
    min_length: int
    gives_hints: bool
    gives_checksum: bool

    def __call__(self, block: Block, **per_series: Array) -> tuple[Arrays, Any]:
        fitted = self.kernel.fit(replace(block, times=self.times), self.min_length)
        arrays = self.analysis(fitted, **per_series)
        pooled = arrays.pop("pooled", None)
        if self.gives_checksum:
            arrays["checksum"] = checksum(fitted.sample)
        if self.gives_hints:
            arrays[HINTED] = self.kernel.hinted(fitted.sample) & (fitted.lengths > 0)
        return {"n_obs": fitted.sample.n_obs, "status": fitted.status} | arrays, pooled
