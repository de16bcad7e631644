"""Several changes in each series: search its regimes, then settle and test every change found.

The steps for one series are a generator, which yields the stretches whose scores it needs next.
The scores for all the series of a block can then be computed together.
"""

import bisect
import itertools
import math
from collections.abc import Generator
from typing import NamedTuple, TypeVar

import numpy as np

from .. import progress
from ..numerics.arrays import Floats, Ints
from ..statistic import Statistic
from .location import allowed_drop, locate
from .scan import search
from .stretches import scores, stretch_estimates, stretch_scores
from .support_law import log_pvalue

# Neighbouring changes may move each other to and fro for ever.
_MAX_SWEEPS = 5
# The search stops at this many changes, or at twice `max_changes` if that is more.
_ENOUGH = 100
# Pruning may rightly cost both ends of an episode, but not more significant changes than that.
_COLLAPSE = 3

_Stretch = tuple[int, int]
_Result = TypeVar("_Result")
_Steps = Generator[list[_Stretch], list[Floats], _Result]


class Changes(NamedTuple):
    """All but `count` have shape (series, max_changes): in time order, then -1 or NaN."""

    count: Ints  # type: ignore[assignment]
    split: Ints  # the place of the first observation of the new regime
    split_lower: Ints
    split_upper: Ints
    pvalue: Floats
    before: Floats
    after: Floats


class _Change(NamedTuple):
    split: int
    lower: int
    upper: int
    log_pvalue: float


# The change in each stretch that has been looked at, since most are asked for again.
_Located = dict[_Stretch, _Change]


class _Rules(NamedTuple):
    """What is asked of one series."""

    length: int
    min_size: int
    max_changes: int
    log_alpha: float
    drop: float

    @property
    def shortest_fitted(self) -> int:
        """A burst too short to report must still be fitted, or it hides the other changes."""
        return min(self.min_size, default_min_size(self.length))


def find_changes(
    u: Statistic, *, alpha: float, min_size: int | None, max_changes: int, level: float
) -> Changes:
    """Find each series' changes, with a chance `alpha` of any in a series that has none."""
    log_alpha, drop = math.log(alpha), allowed_drop(level)
    steps = {
        series: _segment(_Rules(n, min_size or default_min_size(n), max_changes, log_alpha, drop))
        for series, n in enumerate(u.lengths.tolist())
        if n > 0
    }
    return _tabulate(u, _run_together(u, steps), max_changes)


def default_min_size(length: int) -> int:
    return max(2, min(5, length // 5))


def _segment(rules: _Rules) -> _Steps[list[_Change]]:
    located: _Located = {}
    changes = yield from _grow(located, rules)
    changes = yield from _prune(changes, located, rules)
    return _strongest(changes, rules)


def _strongest(changes: list[_Change], rules: _Rules) -> list[_Change]:
    """Take changes by p-value while there is room, passing over any that leaves a short regime."""
    edges, kept = [0, rules.length], []
    for change in sorted(changes, key=lambda change: change.log_pvalue):
        j = bisect.bisect(edges, change.split)
        if min(change.split - edges[j - 1], edges[j] - change.split) >= rules.min_size:
            edges.insert(j, change.split)
            kept.append(change)
    return sorted(kept[: rules.max_changes])


def _grow(located: _Located, rules: _Rules) -> _Steps[list[_Change]]:
    """Search the series, then the regimes that this leaves, until none holds a change."""
    changes: list[_Change] = []
    searched: set[_Stretch] = set()
    while len(changes) < max(_ENOUGH, 2 * rules.max_changes):
        splits = [change.split for change in changes]
        regimes = [
            (start, stop)
            for start, stop in itertools.pairwise([0, *splits, rules.length])
            if stop - start >= 2 * rules.shortest_fitted and (start, stop) not in searched
        ]
        searched.update(regimes)
        for (start, stop), row in zip(regimes, (yield regimes), strict=True):
            support, places = search(row, rules.shortest_fitted)
            if log_pvalue(support, stop - start, rules.length) <= rules.log_alpha:
                splits += (start + places).tolist()
        if len(splits) == len(changes):
            break
        changes = yield from _settle(sorted(splits), located, rules)
    return changes


def _prune(changes: list[_Change], located: _Located, rules: _Rules) -> _Steps[list[_Change]]:
    """Drop the weakest change until each is significant between its two neighbours.

    A real change that is dropped weakens its neighbours, which may then follow it one by one. After
    such a collapse, the most changes that were significant at once are reported instead.
    """
    most: list[_Change] = []
    while True:
        significant = [change for change in changes if change.log_pvalue <= rules.log_alpha]
        most = max(most, significant, key=len)
        if len(significant) == len(changes):
            return most if len(most) - len(changes) >= _COLLAPSE else changes
        weakest = max(changes, key=lambda change: change.log_pvalue)
        splits = [change.split for change in changes if change is not weakest]
        changes = yield from _settle(splits, located, rules)


def _settle(splits: list[int], located: _Located, rules: _Rules) -> _Steps[list[_Change]]:
    """Locate each change afresh between its neighbours, until none moves."""
    edges = [0, *splits, rules.length]
    changes: dict[int, _Change] = {}
    for _ in range(_MAX_SWEEPS):
        previous = edges.copy()
        # Every other change at a time, so that two neighbours cannot cross.
        for first in (1, 2):
            around = {j: (edges[j - 1], edges[j + 1]) for j in range(first, len(edges) - 1, 2)}
            if new := [stretch for stretch in around.values() if stretch not in located]:
                for stretch, row in zip(new, (yield new), strict=True):
                    located[stretch] = _change_within(stretch[0], row, rules)
            for j, stretch in around.items():
                changes[j] = located[stretch]
                edges[j] = changes[j].split
        if edges == previous:
            break
    return sorted(changes.values())


def _change_within(start: int, row: Floats, rules: _Rules) -> _Change:
    support, split, lower, upper = locate(row, rules.shortest_fitted, rules.drop)
    log_p = log_pvalue(support, len(row), rules.length)
    return _Change(start + split, start + lower, start + upper, log_p)


def _run_together(
    u: Statistic, steps: dict[int, _Steps[list[_Change]]]
) -> dict[int, list[_Change]]:
    """Advance every series by one step at a time, until all have returned."""
    found: dict[int, list[_Change]] = {}
    whole = {(s, 0, len(row)): row for s, row in enumerate(scores(u.pseudo, u.lengths))}
    wanted = {series: next(step) for series, step in steps.items()}
    while wanted:
        asked = [(series, *stretch) for series in wanted for stretch in wanted[series]]
        parts = [key for key in asked if key not in whole]
        rows = whole | dict(zip(parts, stretch_scores(u, _as_array(parts)), strict=True))
        for series, stretches in list(wanted.items()):
            progress.report(len(found) / len(steps))
            try:
                wanted[series] = steps[series].send([rows[series, a, b] for a, b in stretches])
            except StopIteration as finished:
                found[series] = finished.value
                del wanted[series]
    return found


def _tabulate(u: Statistic, found: dict[int, list[_Change]], max_changes: int) -> Changes:
    count = np.zeros(len(u.lengths), np.int64)
    places = np.full((3, len(count), max_changes), -1, np.int64)
    pvalue, before, after = np.full((3, len(count), max_changes), np.nan)
    regimes = []
    for series, changes in sorted(found.items()):
        if changes:
            count[series] = len(changes)
            splits, lower, upper, log_pvalues = zip(*changes, strict=True)
            places[:, series, : len(changes)] = splits, lower, upper
            pvalue[series, : len(changes)] = [math.exp(log_p) for log_p in log_pvalues]
            edges = [0, *splits, u.lengths[series]]
            regimes += [(series, *regime) for regime in itertools.pairwise(edges)]
    stretches = _as_array(regimes)
    estimates = stretch_estimates(u, stretches)
    series_of, start, stop = stretches.T
    before[places[0] >= 0] = estimates[stop < u.lengths[series_of]]
    after[places[0] >= 0] = estimates[start > 0]
    return Changes(count, places[0], places[1], places[2], pvalue, before, after)


def _as_array(stretches: list[tuple[int, int, int]]) -> Ints:
    return np.array(stretches, np.int64).reshape(-1, 3)
