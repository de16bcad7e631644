"""A block's share in the test of the whole panel."""

from typing import Any

from ..bootstrap.dependence import Dependence
from ..panel_test import pool_block
from ..statistic import Statistic


def panel_test(fitted: Statistic, *, dependence: Dependence) -> dict[str, Any]:
    statistic, pool = pool_block(fitted, dependence.multipliers, dependence.bandwidth)
    return {"statistic": statistic, "pooled": pool}
