"""Moves of one kind and direction at about the same time become one event.

An event starts from the moves whose date intervals overlap at the busiest time, and takes in those
within three robust standard deviations of their dates, again and again. A sharp event so stays
sharp and a gradual one widens. Its importance is the sum, over its members, of the share of the
series' variance that the move explains.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..numerics.arrays import Array, Bools, Floats, Ints
from ..scan.findings import What
from .history import History
from .membership import Window, further_members
from .moves import LONGEST_MOVE, UNDONE, directions

# An episode lasts at most the first share of its series, and is brief up to the second.
_LONGEST_EPISODE, _BRIEF = 1 / 3, 0.05
# So many of the leading shared events are offered to the series whose fits passed over them.
_MOST_WIDENED = 12
# The members of an event last about as long as each other, within this factor.
_DURATION_FACTOR = 4
# Episodes recur if they start within a week of the same day of the year.
_SAME_SEASON = 7.5 / 365
# The weights in the ranking of what may be chance, and of what is no news, such as a holiday.
_NOT_SIGNIFICANT, _EXPECTED = 0.5, 0.1


@dataclass(frozen=True)
class Event:
    moves: Array  # one for each member
    what: int
    direction: int
    pvalue: float
    start: float  # the members' median; NaN for a trend
    end: float = math.nan  # of an episode
    n_occurrences: int = 1
    importance: float = 0.0

    def onset(self) -> tuple[float, float]:
        """The rows by which a quarter of the members had begun, and three quarters had moved."""
        start, stop = np.sort(self.moves["start"]), np.sort(self.moves["stop"])
        quarter = len(start) // 4
        return min(float(start[quarter]), self.start), float(stop[-1 - quarter])


def with_ends(moves: Array, history: History) -> Array:
    """Each with the `end` at which later moves undo it, if any do."""
    moves = _in_order(moves)
    size, length = moves["after"] - moves["before"], (history.stop - history.first)[moves["series"]]
    first = np.flatnonzero(np.isin(moves["what"], (What.LEVEL, What.SPREAD)))
    later = first + 1
    while len(first := first[later < len(moves)]):
        later = later[: len(first)]
        one, other = moves[first], moves[later]
        is_open = (one["series"] == other["series"]) & (one["what"] == other["what"])
        is_open &= other["stop"] - one["start"] <= _LONGEST_EPISODE * length[first]
        left = (other["after"] - one["before"]) / size[first]
        is_back = (left <= 1 - UNDONE) & ((size[first] > 0) != (size[later] > 0))
        # Going as far again the other way is a new move, and no return.
        ends = is_open & is_back & (left > -1)
        moves["end"][first[ends]] = other["stop"][ends]
        moves["level_at_end"][first[ends]] = other["after"][ends]
        first, later = first[is_open & ~is_back], later[is_open & ~is_back] + 1
    return moves


def _in_order(moves: Array) -> Array:
    return moves[np.lexsort((moves["stop"], moves["start"], moves["what"], moves["series"]))]


def find_events(moves: Array, history: History, years: Floats | None, alpha: float) -> list[Event]:
    """The most important first. `years` is the time of each row in years, on a calendar axis."""
    moves = _in_order(moves)
    signs = directions(moves)
    groups: list[Ints] = []
    kinds = np.c_[moves["what"], signs, moves["is_weak"]]
    for what, sign, is_weak in np.unique(kinds, axis=0):
        rows = np.flatnonzero((kinds == (what, sign, is_weak)).all(axis=1))
        if what == What.TREND and sign:
            groups.append(rows)
        elif sign:
            groups += [rows[group] for group in _simultaneous(moves[rows], history)]
    events = []
    for rows, recovery in _episodes(moves, signs, groups, _BRIEF * history.n_rows):
        own, what = _one_for_each_series(moves[rows], history), int(moves["what"][rows[0]])
        pvalue = float(np.fmin.reduce(moves["pvalue"][np.r_[rows, recovery]]))
        if pvalue > alpha and 2 * np.isnan(own["pvalue"]).sum() > len(own):
            pvalue = math.nan  # mostly spikes
        end = _middle(own["end"]) if _is_episode(own) else math.nan
        event = Event(own, what, int(signs[rows[0]]), pvalue, _middle(own["start"]), end)
        events.append(_ranked(event, history, alpha))
    events.sort(key=_by_importance)
    if years is not None and events:
        once = _told_once(events, years)
        events = [_ranked(e, history, alpha) if e.n_occurrences > 1 else e for e in once]
        events.sort(key=_by_importance)
    shared = [k for k, e in enumerate(events) if e.what == What.LEVEL and len(e.moves) > 1]
    shared = [k for k in shared if not events[k].moves["is_weak"][0]]
    moves = moves[(moves["what"] == What.LEVEL) & ~moves["is_weak"]]
    for k in shared[:_MOST_WIDENED]:
        further = _further_moves(events[k], moves, history)
        moves = np.r_[moves, further]
        widened = replace(events[k], moves=np.r_[events[k].moves, further])
        events[k] = _ranked(widened, history, alpha)
    return sorted(events, key=_by_importance)


def _ranked(event: Event, history: History, alpha: float) -> Event:
    weight = _EXPECTED if event.what == What.TREND or event.n_occurrences > 1 else 1.0
    weight *= _EXPECTED if event.moves["is_weak"][0] else 1.0
    weight *= _NOT_SIGNIFICANT if event.pvalue > alpha else 1.0
    return replace(event, importance=weight * _explained(event.moves, history).sum())


def _further_moves(event: Event, told: Array, history: History) -> Array:
    """Of the series that have no such move nearby among those already `told`."""
    window = Window.around(*event.onset(), event.end, history)
    first = (window.start - window.before) * history.width
    last = (window.stop + window.after) * history.width
    is_near = (told["stop"] >= first) & (told["start"] < last)
    is_near &= directions(told) == event.direction
    if math.isnan(event.end):  # a spike does not tell a lasting move
        is_near &= ~np.isnan(told["pvalue"]) | np.isnan(told["end"])
    is_free = history.scale > 0
    is_free[told["series"][is_near]] = is_free[event.moves["series"]] = False
    return further_members(history, np.flatnonzero(is_free), window, event.direction, event.end)


def _by_importance(event: Event) -> tuple[float, ...]:
    return -event.importance, np.nan_to_num(event.start), event.what, event.direction


def _middle(values: Floats) -> float:
    """The lower median of those that are known, and so one of them."""
    known = np.sort(values[~np.isnan(values)])
    return float(known[(len(known) - 1) // 2]) if len(known) else math.nan


def _is_episode(moves: Array) -> bool:
    return bool(2 * np.isfinite(moves["end"]).sum() >= len(moves))


def _explained(moves: Array, history: History) -> Floats:
    """The share of its series' variance that each move explains: δ² u (1 - u) if it lasts for u."""
    series, what = moves["series"], moves["what"]
    first, stop = history.first[series], history.stop[series]
    middle = (moves["start"] + moves["stop"]) / 2
    lasts = ((np.fmin(moves["end"], stop) - middle) / (stop - first)).clip(0, 1)
    # A series that only joined an event was not seen to stay there.
    lasts = np.where(np.isnan(moves["pvalue"]), np.minimum(lasts, LONGEST_MOVE / 2), lasts)
    balance = lasts * (1 - lasts)
    before, after, slope = moves["before"], moves["after"], moves["slope_after"]
    size = history.in_deviations(series, before, after)
    # As far as a gradual move keeps to the series' long-run growth, it is no news.
    usual = history.drift[series] * (moves["stop"] - moves["start"])
    news = np.clip(np.abs(size) - usual * np.sign(size), 0, np.abs(size))
    # How far a slope, or a change of slope, would take the series over its whole length.
    slope = slope - np.where(what == What.SLOPE, moves["slope_before"], 0)
    rise = history.in_deviations(series, before, before + slope) * (stop - first)
    with np.errstate(all="ignore"):
        widening = (after - before) / np.minimum(before, after)
        shares = np.select(
            [what == What.LEVEL, what == What.SLOPE, what == What.TREND, what == What.SPREAD],
            [
                news**2 * balance,
                rise**2 * balance**3 / 3,
                np.where(np.isnan(size), rise, size) ** 2 / 12,
                widening**2 * balance * history.roughness[series],
            ],
            (after - before) ** 2 * balance,
        )
    return np.nan_to_num(shares).clip(0, 1)


def _one_for_each_series(moves: Array, history: History) -> Array:
    """A level that moves twice within the event has one move, over both. Else the larger stands."""
    _, first, counts = np.unique(moves["series"], return_index=True, return_counts=True)
    if len(first) == len(moves):
        return moves
    largest = moves[np.lexsort((-_explained(moves, history), moves["series"]))[first]]
    joined = moves[first]
    for name in ("stop", "after", "slope_after"):
        joined[name] = moves[name][first + counts - 1]
    joined["end"][joined["end"] <= joined["stop"]] = np.nan
    size, own = (each["after"] - each["before"] for each in (joined, largest))
    is_further = size * np.sign(own) > np.abs(own)
    return np.where(is_further, joined, largest) if moves["what"][0] == What.LEVEL else largest


def _simultaneous(moves: Array, history: History) -> Iterator[Ints]:
    """Groups of moves of one kind and direction."""
    n, start, stop = history.n_rows, moves["start"], moves["stop"]
    # Beyond half the longest move, one duration is as good as another.
    reach = max(LONGEST_MOVE * n / 2, 1)
    duration = np.fmin(moves["end"] - start, reach)
    # A few rows of lag, which grows slowly with the length, but less than a brief episode lasts.
    lag = np.minimum(round(n ** (1 / 3) / 2), duration // 2)
    lower = np.fmin(start - lag, np.maximum(moves["earliest"], start - reach))
    upper = np.fmax(stop + lag, np.minimum(moves["latest"], start + reach))
    centre, left = (start + stop) / 2, np.arange(len(moves))
    while len(left):
        opens, closes = np.sort(lower[left]), np.sort(upper[left])
        overlaps = np.arange(1, len(left) + 1) - np.searchsorted(closes, opens)
        if overlaps.max() == 1:
            yield from left[:, None]
            return
        busiest = opens[overlaps.argmax()]
        seed = (lower[left] <= busiest) & (busiest <= upper[left])
        date = _middle(centre[left[seed]])
        seed |= (lower[left] <= date) & (date <= upper[left])
        ratio = duration[left] / _middle(duration[left[seed]])
        is_alike = (ratio <= _DURATION_FACTOR) & (ratio * _DURATION_FACTOR >= 1)
        chosen = _widened(seed & is_alike, centre[left], is_alike, reach)
        yield left[chosen]
        left = left[~chosen]


def _widened(seed: Bools, dates: Floats, allowed: Bools, reach: float) -> Bools:
    """Dates that are spread evenly widen without end. They are no event, and the seed stays."""
    chosen = seed
    while True:
        distance = np.abs(dates - _middle(dates[chosen]))
        radius = 3 * 1.4826 * _middle(distance[chosen])
        if radius > reach:
            return seed
        wider = chosen | (allowed & (distance <= radius))
        if wider.sum() == chosen.sum():
            return chosen
        chosen = wider


def _episodes(
    moves: Array, signs: Ints, groups: list[Ints], brief: float
) -> Iterator[tuple[Ints, Ints]]:
    """Each group with the moves that undo it, which other groups lose.

    But a bust that is wider than the long boom before it stays whole. Short episodes go first, so
    that a dip after a rise is not taken for the end of the rise.
    """
    group_of, is_told = np.full(len(moves), -1), np.zeros(len(moves), bool)
    for number, rows in enumerate(groups):
        group_of[rows] = number
    sizes = np.array(list(map(len, groups)))
    recoveries: dict[int, Ints] = {}
    durations = {
        number: _middle(moves["end"][rows] - moves["start"][rows])
        for number, rows in enumerate(groups)
        if _is_episode(moves[rows])
    }
    for number in sorted(durations, key=durations.__getitem__):
        rows = groups[number][~is_told[groups[number]]]
        undoing = _undoing(moves, signs, rows)
        undoing = undoing[(group_of[undoing] >= 0) & ~np.isin(group_of[undoing], list(recoveries))]
        others, which, counts = np.unique(group_of[undoing], False, True, True)
        is_lost = (2 * counts >= sizes[others]) | (durations[number] <= brief)
        recoveries[number] = undoing[is_lost[which]]
        is_told[recoveries[number]] = True
    for number, rows in enumerate(groups):
        if len(rows := rows[~is_told[rows]]):
            yield rows, recoveries.get(number, rows[:0])


def _undoing(moves: Array, signs: Ints, rows: Ints) -> Ints:
    """The moves the other way, up to the end of each of these. `moves` is `_in_order`."""
    found, later = [rows[:0]], rows + 1
    while len(rows := rows[later < len(moves)]):
        later = later[later < len(moves)]
        one, other = moves[rows], moves[later]
        inside = (one["series"] == other["series"]) & (one["what"] == other["what"])
        inside &= other["stop"] <= one["end"]
        found.append(later[inside & (signs[later] != signs[rows])])
        rows, later = rows[inside], later[inside] + 1
    return np.concatenate(found)


def _told_once(events: list[Event], years: Floats) -> Iterator[Event]:
    """Of an episode that comes at the same time in most years, only the most important."""
    yield from (event for event in events if math.isnan(event.end))
    episodes = [event for event in events if not math.isnan(event.end)]
    start, end = (years[[int(getattr(e, side)) for e in episodes]] for side in ("start", "end"))
    kind = np.array([event.direction * event.what for event in episodes])
    is_left, fewest = np.ones(len(episodes), bool), max((years[-1] - years[0]) / 2, 2)
    for k, event in enumerate(episodes):
        if not is_left[k]:
            continue
        apart, ratio = start - start[k], (end - start) / (end[k] - start[k])
        is_like = is_left & (kind == kind[k]) & (np.abs(apart - apart.round()) <= _SAME_SEASON)
        is_like &= (ratio <= _DURATION_FACTOR) & (ratio * _DURATION_FACTOR >= 1) & (end - start < 1)
        if is_like.sum() >= fewest:
            for j in np.flatnonzero(is_like):
                is_like[j] = _are_related(event, episodes[j])
        if (count := len(set(apart[is_like].round()))) >= fewest:
            is_left &= ~is_like
            event = replace(event, n_occurrences=count)
        is_left[k] = False
        yield event


def _are_related(one: Event, other: Event) -> bool:
    """They share a member. Which series show a spike is partly chance, so spikes need not."""
    are_spikes = math.isnan(one.pvalue) and math.isnan(other.pvalue)
    return are_spikes or bool(np.isin(one.moves["series"], other.moves["series"]).any())


def totals(moves: Array, history: History) -> Floats:
    """For each move that ends, the sum of its departures from the line between its two sides."""
    sums, width = np.full(len(moves), np.nan), history.width
    for k in np.flatnonzero(np.isfinite(moves["end"]) & (moves["what"] == What.LEVEL)):
        move = moves[k]
        values = history.values[move["series"], int(move["start"]) // width :]
        values = values[: math.ceil(move["end"] / width) - int(move["start"]) // width]
        around = np.linspace(move["before"], move["level_at_end"], len(values) + 2)[1:-1]
        sums[k] = width * np.nansum(values - around)
    return sums
