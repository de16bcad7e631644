"""The steps that a block goes through, whatever the verb: cycles, kernel, analysis, caution."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..data.block import Block
from ..data.checksum import checksum
from ..data.status import Status
from ..data.times import Times
from ..dependence.reversion import returns_to_its_mean
from ..diagnostics import Allowance, Caution, find_cautions, one_per_cause
from ..methods.record import Arrays
from ..numerics.arrays import Array, Bools, Ints
from ..preprocess.scale import remove_scaled_cycles
from ..preprocess.season import Cycles, Request, remove_cycles
from ..preprocess.season.request import AUTO
from ..statistic import Kernel, Statistic

# Takes a fitted statistic, and as keywords its series' rows of any per-series inputs. Returns
# result variables, and perhaps these as well:
#   "pooled"     what the block adds to a verdict on the whole panel
#   "caution"    flags that it raises itself
#   "allowed"    for each series, flags that it has allowed for
#   "scores"     the influence, or the change scores, less whatever changes and slopes it fitted
#   "residuals"  (series, place): the data less the level that it fitted
Analysis = Callable[..., dict[str, Any]]

# Not a result variable: which series the kernel has a hint for.
HINTED = "hinted"


@dataclass(frozen=True, kw_only=True)
class BlockSteps:
    """Sent to workers, so it holds no data. `Plan` explains the fields."""

    analysis: Analysis
    kernel: Kernel
    times: Times
    min_length: int
    season: Request
    chooses_scale: bool
    wants_cycles: bool
    allowance: Allowance | Callable[[Ints], Allowance] | None
    gives_hints: bool
    gives_checksum: bool

    def __call__(self, block: Block, **inputs: Any) -> tuple[Arrays, Any]:
        given = replace(block, times=self.times)
        block, cycles = seasonally_adjusted(given, self.season, self.kernel, self.chooses_scale)
        fitted = self.kernel.fit(block, self.min_length)
        if self.wants_cycles:
            inputs |= {"cycles": cycles, "given": given}
        arrays = {"n_obs": fitted.sample.n_obs, "status": fitted.status}
        arrays |= self.analysis(fitted, **inputs)
        if self.allowance is not None:
            arrays["caution"] = self._caution(fitted, block, given, arrays)
        if self.gives_checksum:
            arrays["checksum"] = checksum(replace(fitted.sample, block=self.kernel.embed(given)))
        if self.gives_hints:
            arrays[HINTED] = self.kernel.hinted(fitted.sample) & (fitted.lengths > 0)
        workings = ("pooled", "allowed", "scores", "residuals")
        return {name: a for name, a in arrays.items() if name not in workings}, arrays.get("pooled")

    def _caution(self, fitted: Statistic, block: Block, given: Block, found: Arrays) -> Array:
        assert self.allowance is not None
        lengths = np.where(found["status"] == Status.OK, fitted.lengths, 0)
        allowance = self.allowance(lengths) if callable(self.allowance) else self.allowance
        if AUTO in self.season:
            allowance = replace(allowance, flags=allowance.flags | Caution.SEASONAL)
        if (scores := found.get("scores")) is None:
            scores = fitted.influence
        flags = find_cautions(
            block, scores, lengths, allowance, given=given, residuals=found.get("residuals")
        )
        if allowance.fits_spectrum:  # so it bears slow noise, as long as that is no random walk
            suspects = np.flatnonzero(flags & int(Caution.WANDERING))
            flags[suspects[_all_return(block, suspects)]] -= int(Caution.WANDERING)
        # Signed, since netCDF 3 has no unsigned integers.
        allowed, raised = (
            np.asarray(found.get(name, 0), np.int16) for name in ("allowed", "caution")
        )
        return one_per_cause(flags & ~allowed | raised)


def seasonally_adjusted(
    given: Block, season: Request, kernel: Kernel | None, chooses_scale: bool
) -> tuple[Block, Cycles]:
    """A kernel of spread or dependence loses the cycle in the spread too."""
    aspect = kernel.aspect if kernel else None
    if chooses_scale and aspect == "level":
        return remove_scaled_cycles(given, season)
    return remove_cycles(given, season, spread=aspect not in ("level", None))


def _all_return(block: Block, series: Ints) -> Bools:
    """Whether every column of each of these series returns to its mean."""
    if not len(series):
        return np.zeros(0, bool)
    columns, members = np.unique(block.members[series], return_inverse=True)
    returns = returns_to_its_mean(block.columns[columns])
    return np.asarray(returns[members.reshape(len(series), -1)].all(axis=1))
