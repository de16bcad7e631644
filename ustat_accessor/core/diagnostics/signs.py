"""Cycles, held values and uneven time: the cautions that need no model of the noise.

A cycle is a line in the periodogram. Held values repeat far more often than they return to the
value before last. Time is uneven if it has one long gap, or if Kolmogorov's distance from an even
pace is large. docs/mathematics/cautions.md has the rules in full.
"""

import numpy as np

from ..data.times import Times
from ..numerics.arrays import Bools, Floats, Ints
from ..preprocess.season.periods import FEWEST_PERIODS, SHORTEST_SEARCHED, Lines, bridged
from .packed import CHANCE, N_COSINES, Packed, closed_up

# Of the slow variation about a line. A sawtooth, which is what a step leaves, has this much
# at its own frequency.
_CYCLE_SHARE = 6 / np.pi**2
# Fitted. The share of a short series' cosines that count as slow there.
_SLOW_SHARE = 2 / 3
# In variances of one value: white noise gets there with CHANCE.
_LEAST_WAVE = -2 * np.log(CHANCE)
# Fitted. Filling in weekends repeats 2 values in 7.
_HELD_SHARE = 0.2
# Fitted. Counts return to the value before last about as often as they repeat; held values do not.
_REPEATS_PER_RETURN = 3
# Fitted. Fewer runs are steps without noise.
_FEWEST_RUNS = 8
# Of the time span: a gap, or how far the rows run ahead of or behind an even pace.
_UNEVEN_SHARE = 0.1


def has_cycle(columns: Floats, packed: Packed, times: Times, named: dict[str, float]) -> Bools:
    """`named` has the period, in rows, of each cycle that the axis can show."""
    n, found = columns.shape[1], np.zeros(len(columns), bool)
    rows = packed.rows
    if (gappy := packed.lengths < n).any():
        rows, seen = rows.copy(), np.isfinite(columns[gappy])
        in_place = np.full(seen.shape, np.nan)
        in_place[seen] = packed.rows[gappy][packed.within[gappy]]
        rows[gappy] = bridged(in_place)
    if n >= SHORTEST_SEARCHED:
        lines = Lines(rows)
        found |= lines.clearest()[1] < CHANCE
        if named:
            ordinates = lines.length / np.array([*named.values()])
            found |= (lines.pvalues_at(np.tile(ordinates, (len(rows), 1))) < CHANCE).any(axis=1)
    for name, period in named.items():
        if n < 2 * FEWEST_PERIODS * period:
            found |= _wave_dominates(rows, packed, times.cycles[name].phase)
    return found


def _wave_dominates(rows: Floats, packed: Packed, phase: Floats) -> Bools:
    """In few periods a line has too few neighbours, so its share of the power decides."""
    n, basis = rows.shape[1], list[Floats]()
    for vector in (np.ones(n), np.arange(n), np.cos(2 * np.pi * phase), np.sin(2 * np.pi * phase)):
        for earlier in basis:
            vector = vector - earlier * np.sum(earlier * vector)
        basis.append(vector / np.sqrt(np.sum(vector**2)))
    slope, *waves = (np.einsum("ij,j->i", rows, vector) for vector in basis[1:])
    wave, slow = waves[0] ** 2 + waves[1] ** 2, packed.slow_power[:, 2:].sum(axis=1)
    found = (wave > _CYCLE_SHARE * slow) | (slope**2 > slow + packed.slow_power[:, 1])
    found &= wave > _LEAST_WAVE * (packed.squares - slope**2) / n
    if found.any():
        left = Packed.of_padded(
            rows[found] - slope[found, None] * basis[1], np.full(found.sum(), n)
        )
        slow = left.cosine_power(N_COSINES)[:, : int(_SLOW_SHARE * n)].sum(axis=1)
        found[found] = wave[found] > _CYCLE_SHARE * slow
    return found


def holds_values(columns: Floats, lengths: Ints) -> Bools:
    """Runs at the least or greatest value do not count: dry days, idle hours, a full disk."""
    flat = columns.ravel()  # is compared three times as fast as its rows
    if not (flat[1:] == flat[:-1]).any():
        return np.zeros(len(columns), bool)
    same = columns[:, 1:] == columns[:, :-1]
    held = same.any(axis=1)
    held[held] = np.count_nonzero(same[held], axis=1) > _HELD_SHARE * lengths[held]
    if not held.any():
        return held
    rows = np.where(np.isfinite(columns[held]), columns[held], np.nan)
    lowest, highest = (f.reduce(rows, axis=1, keepdims=True) for f in (np.fmin, np.fmax))
    same = same[held]
    inner = (rows > lowest) & (rows < highest) & (rows != 0)
    repeats = np.count_nonzero(same & inner[:, 1:], axis=1) / lengths[held]
    starts = (rows == rows) & np.pad(~same, ((0, 0), (1, 0)), constant_values=True)
    runs, n_runs = closed_up(rows, starts), starts.sum(axis=1)
    returned = (runs[:, 2:] == runs[:, :-2]) & (np.arange(2, rows.shape[1]) < n_runs[:, None])
    chance = np.maximum(_REPEATS_PER_RETURN * returned.sum(axis=1) / n_runs, _HELD_SHARE)
    held[held] = (repeats > chance) & (n_runs >= _FEWEST_RUNS)
    return held


def is_uneven(columns: Floats, lengths: Ints, times: Times, axis_is_uneven: bool) -> Bools:
    """Values missing at either end, or at random, do not matter."""
    uneven = np.full(len(columns), axis_is_uneven)
    if (gappy := lengths < columns.shape[1]).any():
        elapsed = np.broadcast_to(times.elapsed - times.elapsed[0], columns[gappy].shape)
        uneven[gappy] = keeps_uneven_pace(
            closed_up(elapsed, np.isfinite(columns[gappy])), lengths[gappy]
        )
    return uneven


def is_uneven_axis(times: Times) -> bool:
    steps = times.elapsed[1:] - times.elapsed[:-1]
    if (steps == steps[:1]).all():
        return False
    return bool(keeps_uneven_pace(times.elapsed[None], np.array([len(times.elapsed)]))[0])


def keeps_uneven_pace(elapsed: Floats, lengths: Ints) -> Bools:
    """For packed times: one long gap, or a pace that Kolmogorov's test finds uneven."""
    place, last = np.arange(elapsed.shape[1]), np.maximum(lengths - 1, 0)[:, None]
    shares = (elapsed - elapsed[:, :1]) / (np.take_along_axis(elapsed, last, 1) - elapsed[:, :1])
    shares = np.where(place <= last, shares, 1.0)
    gap = np.diff(shares, axis=1).max(axis=1, initial=0)
    lead = np.abs(shares - np.minimum(place / last, 1)).max(axis=1)
    has_gap = gap > np.maximum(_UNEVEN_SHARE, np.log(lengths / CHANCE) / lengths)
    return has_gap | (lead > np.maximum(_UNEVEN_SHARE, np.sqrt(np.log(2 / CHANCE) / 2 / lengths)))
