"""Several changes in each series."""

import numpy as np

from ..methods.record import Arrays
from ..segmentation import find_changes
from ..statistic import Statistic


def change_points(
    fitted: Statistic, *, alpha: float, min_size: int | None, max_changes: int, level: float
) -> Arrays:
    found = find_changes(
        fitted, alpha=alpha, min_size=min_size, max_changes=max_changes, level=level
    )
    return {
        "n_changes": np.where(fitted.lengths > 0, found.count, np.nan),
        "change_index": fitted.sample.position_of(found.split),
        "change_index_lower": fitted.sample.position_of(found.split_lower),
        "change_index_upper": fitted.sample.position_of(found.split_upper),
        "pvalue": found.pvalue,
        "before": found.before,
        "after": found.after,
    }
