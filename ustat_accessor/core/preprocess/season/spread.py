"""Cycles in the spread: distances from the level are divided by their own cycle."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats
from .cycles import spread_factors
from .dials import Dial
from .fit import Fit
from .level import median_of_three, running_level, without_jumps

# Fitted. Spread is measured about the mean of at least this many rows.
_LEVEL_ROWS = 100


class Evened(NamedTuple):
    change: Floats  # to add to the rows; 0 for a row with no such cycle
    tables: list[Floats]
    centres: Floats  # as in `Cycles`


def even_out(rows: Floats, dials: Sequence[Dial], alphas: Sequence[float]) -> Evened:
    """For rows with no cycle in their level. The mean square distance stays as it was."""
    width = max(_LEVEL_ROWS, min(dial.period for dial in dials))
    level, seen = _level(rows, width), rows == rows
    tables, factors = _fit_factors(rows - level, dials, alphas)
    norm = np.sqrt((factors**2 * seen).sum(axis=1) / seen.sum(axis=1))
    norm[~np.isfinite(norm)] = 1
    change = np.nan_to_num((rows - level) * (norm[:, None] / factors - 1))
    last = level[np.arange(len(rows)), -1 - seen[:, ::-1].argmax(axis=1)]
    return Evened(change, tables, np.column_stack([np.nan_to_num(last), norm]))


def _level(rows: Floats, width: float) -> Floats:
    """It follows jumps, but not spikes."""
    steady = without_jumps(rows, width / 2)
    return running_level(steady, width) + median_of_three(rows - steady)


def _fit_factors(
    distances: Floats, dials: Sequence[Dial], alphas: Sequence[float]
) -> tuple[list[Floats], Floats]:
    # The root of a distance is nearly normal, so a loud phase is not taken for outliers.
    roots = np.sqrt(np.abs(distances))
    typical = np.nansum(roots, axis=1, keepdims=True) / (roots == roots).sum(1, keepdims=True)
    tables = [np.nan_to_num(table / typical) for table in Fit(roots, dials, alphas).tables]
    shares = np.sum([dial.read(table) for dial, table in zip(dials, tables, strict=True)], axis=0)
    return tables, spread_factors(shares)
