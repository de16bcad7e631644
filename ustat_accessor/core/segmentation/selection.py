"""Which of the changes that were found are reported."""

import bisect

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from .changes import Changes


def well_spaced(changes: Changes, lengths: Ints, min_size: int) -> Bools:
    """Take changes by p-value, passing over any that would leave a regime too short."""
    kept, splits = np.zeros(len(changes), bool), changes.split.tolist()
    edges: dict[int, list[int]] = {}
    for i in np.argsort(changes.log_pvalue, kind="stable").tolist():
        own = edges.setdefault(changes.series[i], [0, lengths[changes.series[i]]])
        j = bisect.bisect(own, splits[i])
        if min(splits[i] - own[j - 1], own[j] - splits[i]) >= min_size:
            own.insert(j, splits[i])
            kept[i] = True
    return kept


def largest(changes: Changes, sizes: Floats, wanted: Bools, most: int) -> Bools:
    """The `most` largest of each series' wanted changes."""
    order = np.lexsort((-sizes, ~wanted, changes.series))
    rank = np.empty(len(changes), np.int64)
    rank[order] = changes.ordinal
    return wanted & (rank < most)
