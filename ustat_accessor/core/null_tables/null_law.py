"""P-values from a table of a statistic's quantiles when nothing changes."""

import functools
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats, Ints
from . import read_table

# Past the table, the tail keeps this share of its slope over this many of the last steps.
_EXTRAPOLATION_SHARE, _EXTRAPOLATION_SPAN = 0.8, 3


class NullLaw(NamedTuple):
    """`log_quantiles` has an axis for the length, one for each trait, and a last for `tails`."""

    sizes: Floats
    traits: list[Floats]
    tails: Floats  # falling
    log_quantiles: Floats

    def pvalue(self, statistic: Floats, lengths: Ints, *traits: Floats) -> Floats:
        """NaN where the length is 0. Log-odds are piecewise linear in the log of the statistic."""
        tested = lengths > 0
        # Quantiles approach their limit as 1/√n.
        axes = [-1 / np.sqrt(self.sizes), *self.traits]
        point = [-1 / np.sqrt(lengths[tested]), *(trait[tested] for trait in traits)]
        quantiles = _interpolated(self.log_quantiles, axes, point)

        tiny = np.finfo(np.float64).tiny
        observed = np.log(np.maximum(statistic[tested], tiny))
        passed = np.count_nonzero(quantiles <= observed[:, None], axis=1)
        high = np.clip(passed, 1, len(self.tails) - 1)
        low = high - np.where(passed > high, _EXTRAPOLATION_SPAN, 1)
        rows, log_odds = np.arange(len(observed)), np.log(self.tails / (1 - self.tails))
        slope = (log_odds[high] - log_odds[low]) / (quantiles[rows, high] - quantiles[rows, low])
        slope[passed > high] *= _EXTRAPOLATION_SHARE
        found = log_odds[high] + slope * (observed - quantiles[rows, high])

        pvalue = np.full(len(lengths), np.nan)
        pvalue[tested] = np.exp(np.maximum(-np.logaddexp(0, -found), np.log(tiny)))
        return pvalue


def _interpolated(table: Floats, axes: list[Floats], point: list[Floats]) -> Floats:
    """Linearly along each leading axis. Off the grid, its edge stands in.

    Importing SciPy's interpolator takes most of a second, and 20 MB on every worker.
    """
    corners: list[tuple[tuple[Ints, ...], Floats]] = [((), np.ones(len(point[0])))]
    for nodes, x in zip(axes, point, strict=True):
        low = nodes[1:-1].searchsorted(x)
        share = np.clip((x - nodes[low]) / (nodes[low + 1] - nodes[low]), 0, 1)
        sides = ((low, 1 - share), (low + 1, share))
        corners = [((*at, i), weight * part) for at, weight in corners for i, part in sides]
    return np.sum([table[at] * weight[:, None] for at, weight in corners], axis=0)


@functools.cache
def null_law(name: str) -> NullLaw:
    table = read_table(name)
    sizes, tails = np.array(table["sizes"]), np.array(table["tails"])
    traits = [np.array(nodes) for nodes in table["traits"].values()]
    shape = (len(sizes), *map(len, traits), len(tails))
    return NullLaw(sizes, traits, tails, np.reshape(table["log_quantiles"], shape))
