"""What happened to a whole table. docs/mathematics/events.md describes the method.

`history` holds the table's seasonally adjusted values. `moves` reads what each series did from a
scan, `pooled` adds the shifts that only show over many series, and `grouping` makes events of them.
`membership` says which series took part.
"""

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array, Bools, Floats
from ..scan.findings import What
from .grouping import Event, find_events, with_ends
from .history import History
from .moves import CLEAR, Changes, are_weak, directions, moves_of_scan, shared_spikes
from .pooled import FEWEST_SERIES, pooled_moves

_MOST_CHANGES = 2


@dataclass(frozen=True)
class Scanned:
    """What a scan found, with the series along one axis."""

    changes: Changes
    final_value: Floats
    lowest: Floats
    noise: Floats
    wanders: Bools
    of_pairs: Array  # moves
    alpha: float
    min_difference: float
    min_share: float  # of the level before


def search(scanned: Scanned, history: History, years: Floats | None) -> list[Event]:
    """Every event, the most important first. `years` is each row's time, on a calendar axis."""
    moves = moves_of_scan(scanned.changes, scanned.final_value, history)
    moves = np.r_[_large_enough(moves, scanned), scanned.of_pairs]
    # In a series that wanders or changes often, a faint shift would only be a fault in the fit.
    n_changes = scanned.changes.clear().sum(axis=1)
    pooled = ~scanned.wanders & (n_changes <= _MOST_CHANGES) & (history.scale > 0)
    if pooled.sum() >= FEWEST_SERIES:
        # The scan and the pooled tests get half of the level each.
        faint = pooled_moves(history, scanned.changes, pooled, scanned.alpha / 2)
        faint = _large_enough(faint, scanned)
        moves = np.r_[moves[~_is_superseded(moves, faint, history.n_rows / 10)], faint]
        moves["pvalue"] = np.minimum(2 * moves["pvalue"], 1)
    moves["is_weak"] = are_weak(moves, scanned.noise, history, scanned.alpha)
    moves = with_ends(moves, history)
    moves = np.r_[moves, _large_enough(shared_spikes(history, moves), scanned)]
    events = find_events(moves, history, years, scanned.alpha)
    for own in (event.moves for event in events if event.what == What.LEVEL):
        # Taking out a cycle can leave a value below zero, where the series itself never was.
        floor = np.where(scanned.lowest[own["series"]] >= 0, 0, -np.inf)
        own["before"], own["after"] = np.maximum([own["before"], own["after"]], floor)
    return events


def _large_enough(moves: Array, scanned: Scanned) -> Array:
    least = np.maximum(scanned.min_difference, scanned.min_share * np.abs(moves["before"]))
    return moves[np.abs(moves["after"] - moves["before"]) >= least]


def _is_superseded(moves: Array, faint: Array, slack: float) -> Bools:
    """A series' own, less certain, version of a shift that it shares."""
    superseded, signs = np.zeros(len(moves), bool), directions(moves)
    keys = np.c_[np.nan_to_num(faint["start"], nan=-1), directions(faint)]
    for start, sign in np.unique(keys, axis=0):
        members = faint["series"][(keys == (start, sign)).all(axis=1)]
        is_elsewhere = start + slack < np.fmin(moves["earliest"], moves["start"])
        is_elsewhere |= start - slack > np.fmax(moves["latest"], moves["stop"])
        is_elsewhere &= start >= 0  # a trend is everywhere
        superseded |= np.isin(moves["series"], members) & (signs == sign) & ~is_elsewhere
    is_unclear = (moves["pvalue"] > CLEAR) | moves["maybe_trend"]
    return superseded & is_unclear & np.isin(moves["what"], (What.LEVEL, What.TREND))
