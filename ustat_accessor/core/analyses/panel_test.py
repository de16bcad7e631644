"""A block's share in the test of the whole panel."""

from typing import Any

from ..bootstrap.dependence import Dependence
from ..change import Change, about_split, cusum_process
from ..panel_test import pool_block
from ..statistic import Statistic


def panel_test(fitted: Statistic, *, dependence: Dependence) -> dict[str, Any]:
    statistic, pool = pool_block(fitted, dependence.multipliers, dependence.bandwidth)
    scores, lengths = fitted.change_scores, fitted.lengths
    split = Change.at_peak(cusum_process(scores[:, 0], lengths), lengths).split
    return {"statistic": statistic, "scores": about_split(scores, lengths, split), "pooled": pool}
