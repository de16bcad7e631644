"""Spread and dependence are measured about the level, so that its moves are no change in them."""

from dataclasses import replace

import numpy as np

from ..numerics.arrays import read_only
from ..segmentation.parameters import about_level
from ..statistic import Statistic


def about_its_level(fitted: Statistic) -> Statistic:
    """Refitted to the data less their steps and slopes, if that is what the kernel needs."""
    given = fitted.sample.block
    if fitted.kernel.aspect not in ("spread", "dependence") or not fitted.lengths.any():
        return fitted
    if (block := about_level(given)) is given:
        return fitted
    if not given.omit_missing:  # the new block omits them, so the gaps must stay fatal
        block = replace(
            block, columns=read_only(np.where(np.isnan(given.columns), np.inf, block.columns))
        )
    return fitted.kernel.fit(block)
