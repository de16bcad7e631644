"""A block's share in the test of the whole panel."""

from typing import Any

from ..bootstrap.dependence import Dependence
from ..change import about_split
from ..panel_test import pool_block
from ..statistic import Statistic


def panel_test(fitted: Statistic, *, dependence: Dependence) -> dict[str, Any]:
    own, pool = pool_block(fitted, dependence.multipliers, dependence.bandwidth)
    scores = about_split(fitted.change_scores, fitted.lengths, own.split)
    return {"own_score": own.score, "tilt": own.tilt, "scores": scores, "pooled": pool}
