"""Lasting jumps that belong to a cycle and not to the level.

A jump in every turn, with a slope that undoes it, is a sawtooth. The level and the cycle can
trade any such sawtooth and fit the data equally well, so the level that moves less is chosen.
"""

import math

import numpy as np

from ...numerics.arrays import Floats
from .dials import Dial
from .level import middle

# Fitted. Within this share of a turn, jumps are at one phase, and one that is undone is brief.
_NEAR = 1 / 16
# Fitted. The values on each side in the median that tells what lasts.
_TAPS = 4
# Fitted. Over more turns, the cycle's edges are known before any jump is sought.
_MOST_TURNS = 6


def shared_stairs(jumps: Floats, steady: Floats, dial: Dial) -> Floats:
    """The part of `jumps` to give back to `steady`, which is the rows without them."""
    stairs, n = np.zeros(jumps.shape), jumps.shape[1]
    if not dial.period < n <= _MOST_TURNS * dial.period:
        return stairs
    near = math.ceil(_NEAR * dial.period)
    lasting = _lasting(jumps, near)
    moves = np.nan_to_num(np.diff(lasting, prepend=lasting[:, :1]))
    rises = _shifted(lasting, near - 1) - _shifted(lasting, -near)
    # Near either end, nothing shows whether a jump lasts.
    rises[:, :near] = rises[:, n - near + 1 :] = np.nan
    least, most, n_turns = rises, rises, 1.0 * (rises == rises)
    for turns in range(1, math.ceil(n / dial.period)):
        for other in (_turned(rises, dial, turns), _turned(rises, dial, -turns)):
            least, most = np.fmin(least, other), np.fmax(most, other)
            n_turns += other == other
    shared = np.where(rises == rises, np.maximum(least, 0) + np.minimum(most, 0), 0.0)
    moves *= np.divide(shared, rises, out=np.zeros(rises.shape), where=shared != 0)
    drift = _mean(_turned(steady, dial, 1) - steady)
    least_cost = np.abs(drift)
    # Two turns pass their first phase only once: a jump there is shared for want of a witness.
    for own in (n_turns > 1, n_turns == 1, n_turns > 0):
        share = own / np.maximum(n_turns, 1)
        net = (moves * share).sum(axis=1)
        gross = (np.abs(shared) * share).sum(axis=1) / (2 * near - 1)
        # The drift that is left in a turn. Rises that falls undo need no slope to vouch for them.
        cost = np.abs(drift + net) - np.maximum(gross - np.abs(net), 0)
        calmer = cost < least_cost
        stairs[calmer] = np.cumsum((moves * own)[calmer], axis=1)
        least_cost = np.minimum(cost, least_cost)
    return stairs


def _lasting(jumps: Floats, near: int) -> Floats:
    """A running median, which keeps a step in its place. NaN takes the value before it."""
    last = np.maximum.accumulate((jumps == jumps) * np.arange(jumps.shape[1]), axis=1)
    filled = np.take_along_axis(jumps, last, 1)
    taps = np.unique(np.rint(np.linspace(-near, near, 2 * _TAPS + 1)).astype(np.int64))
    return middle(np.stack([_shifted(filled, tap) for tap in taps], axis=-1))


def _shifted(rows: Floats, by: int) -> Floats:
    return np.take(rows, np.arange(rows.shape[1]) + by, axis=1, mode="clip")


def _turned(rows: Floats, dial: Dial, turns: int) -> Floats:
    """The values so many turns later, or NaN where the axis has none."""
    wanted, half_row = dial.turns + turns, 0.5 / dial.period
    at = np.minimum(np.searchsorted(dial.turns, wanted - half_row), len(wanted) - 1)
    is_there = np.abs(dial.turns[at] - wanted) < max(_NEAR, half_row)
    return np.where(is_there, np.take(rows, at, axis=1), np.nan)


def _mean(rows: Floats) -> Floats:
    return np.nansum(rows, axis=1) / np.maximum(np.count_nonzero(rows == rows, axis=1), 1)
