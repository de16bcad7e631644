"""How the paper's methods allow for serial dependence."""

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Floats, Ints
from .bandwidth import select_bandwidth
from .multipliers import Multipliers
from .weights import Weights


@dataclass(frozen=True)
class Dependence:
    weights: Weights
    bandwidth: int | None = None  # None chooses one for each series
    source: Multipliers | None = None  # None for a method that does not resample
    keep_replicates: bool = False

    @property
    def multipliers(self) -> Multipliers:
        assert self.source is not None, "only a method that takes multipliers may ask for them"
        return self.source

    @property
    def n_resamples(self) -> int:
        return 0 if self.source is None else self.source.n_resamples

    def fit(self, rows: Floats, lengths: Ints) -> tuple[Ints, Floats]:
        """Each centred row's bandwidth (0 if its length is), and its long-run variance there."""
        return select_bandwidth(np.ascontiguousarray(rows), lengths, self.weights, self.bandwidth)
