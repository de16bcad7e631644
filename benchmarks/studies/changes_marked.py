"""`change_points` against the model-labelled marks of `marked_series`."""

import functools
import importlib.util
from typing import NamedTuple

import numpy as np

from ustat_accessor import change_points

from .. import marked_series
from ..command import print_table
from .common import percent

MAX_CHANGES = 30


class Score(NamedTuple):
    """How the changes reported in one series compare with its marks."""

    clear: int
    found: int  # clear marks that a reported change matches
    marked: int  # clear or arguable
    reported: int
    matched: int  # reported changes that match a mark of either sort
    f1: float
    covering: float


def tolerance(n):
    return max(5, 0.02 * n)


def matches(marked, reported, within):
    """The most pairs of a mark and a reported change, with neither used twice."""
    # With one tolerance for all, giving each change the earliest mark it can have is optimal.
    free, pairs = sorted(marked), 0
    for change in sorted(reported):
        near = next((mark for mark in free if abs(mark - change) <= within), None)
        if near is not None:
            free.remove(near)
            pairs += 1
    return pairs


def covering(marked, reported, n):
    """Each marked segment's best Jaccard overlap with a reported one, weighted by its length."""
    true, given = (np.unique([0, *changes, n]) for changes in (marked, reported))
    starts, ends = true[:-1, None], true[1:, None]
    shared = (np.minimum(ends, given[1:]) - np.maximum(starts, given[:-1])).clip(0)
    overlap = shared / (ends - starts + np.diff(given) - shared)
    return float(np.diff(true) @ overlap.max(axis=1) / n)


def score(marks, reported, n):
    """An arguable mark need not be found, and it is no error to report it.

    F1 counts the start of the series as a matched change, so that it is defined without any.
    Covering is the mean of two readings: the clear marks alone, and all of them.
    """
    every = [mark.position for mark in marks]
    clear = [mark.position for mark in marks if mark.clear]
    found, matched = (matches(each, reported, tolerance(n)) for each in (clear, every))
    recall, precision = (found + 1) / (len(clear) + 1), (matched + 1) / (len(reported) + 1)
    f1 = 2 * recall * precision / (recall + precision)
    covered = (covering(clear, reported, n) + covering(every, reported, n)) / 2
    return Score(len(clear), found, len(every), len(reported), matched, f1, covered)


def scores(method, names):
    """A `Score` for each name. The method takes a Series and gives row positions."""
    each = ((marked_series.series(name), marked_series.marks(name)) for name in names)
    return [score(marks, method(data), len(data)) for data, marks in each]


def summary(each):
    """The columns of the table, in %, from a list of `Score`."""
    clear, found, marked, reported, matched, f1, covered = np.array(each, float).T
    return {
        "clear marks found": 100 * found.sum() / clear.sum(),
        "reports that match": 100 * matched.sum() / reported.sum() if reported.any() else "–",
        "F1": 100 * f1.mean(),
        "covering": 100 * covered.mean(),
        "silent despite a clear mark": percent(reported[clear > 0] == 0),
        "reports with no mark": percent(reported[marked == 0] > 0),
    }


def by_change_points(data, **options):
    result = change_points(data, "mean", max_changes=MAX_CHANGES, progress=False, **options)
    return result.change_index.values[: int(result.n_changes.fillna(0))].astype(int)


def by_binary_segmentation(data):
    """On the series over its standard deviation, with BIC's penalty for a place and a mean."""
    import ruptures

    present = np.flatnonzero(data.notna())
    x = data.to_numpy()[present]
    method = ruptures.Binseg("l2", min_size=5, jump=1)
    return present[method.fit_predict((x - x.mean()) / x.std(), pen=2 * np.log(len(x)))[:-1]]


def against_marks():
    methods = {
        "visible": functools.partial(by_change_points, include="visible"),
        "significant": by_change_points,
        "no change at all": lambda data: [],
    }
    if importlib.util.find_spec("ruptures"):
        methods["binary segmentation"] = by_binary_segmentation
    else:
        print("ruptures is not installed, so binary segmentation is left out.\n")
    groups = marked_series.TUNING, marked_series.HELD_OUT, marked_series.NEW
    for half, names in zip(("Tuning", "Held out", "New"), groups, strict=True):
        marks = [marked_series.marks(name) for name in names]
        clear = [sum(mark.clear for mark in each) for each in marks]
        title = (
            f"{half}, in %: {len(names)} series, {sum(clear)} clear marks in "
            f"{np.count_nonzero(clear)} of them, and no mark in {marks.count(())}"
        )
        table = {label: summary(scores(method, names)) for label, method in methods.items()}
        rows = [[label, *columns.values()] for label, columns in table.items()]
        print_table(title, ["method", *table["visible"]], rows)


SECTIONS = {"changes-marked": against_marks}
