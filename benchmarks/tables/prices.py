"""Sets the prices in core/segmentation/calibration.py: the most changes found, within limits on
the false ones.

Each round measures how every rate moves with every price, and takes the best step that those slopes
promise. It starts from the shipped prices, and ends when a step gains no more than chance.
"""

import functools
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import optimize, special

from ustat_accessor.core.segmentation.calibration import FLAT_PRICES, PRICES, Prices
from ustat_accessor.core.segmentation.segment import Segmenter

from .. import marked_series, real_series
from ..studies.changes_marked import score
from . import price_designs

# How far a price moves in one round, at most.
STEPS = Prices(
    change=0.8, ramp=1.5, bend=1.5, few=40, memory=1.0, slight=1.0, notable=0.02, brevity=1.0,
    term=2.0, line=1.5, trend=0.7, trend_memory=1.2, strong=1.5, weak=1.5, half_strong=0.05,
)  # fmt: skip
_OF_SLOPES = ("bend", "term", "line", "trend", "trend_memory")
# What the square of false changes over their limit costs, and what a point of agreement with the
# marked series is worth, in points of changes found.
EXCESS, AGREEMENT = 60, 25
# About the standard error of the difference in merit between neighbouring prices.
LEAST_GAIN = 25


def find(scores, flat, prices):
    with np.errstate(all="ignore"):
        return Segmenter(scores, 0.05, False if flat else None, prices).run().changes


def rate(design, flat, prices):
    """The share of series with a false change, or with just the planted ones."""
    changes, truth = find(design.scores, flat, prices), np.array(design.changes)
    counts = changes.count_each(len(design.scores.lengths))
    if not len(truth):
        return np.mean(counts > 0)
    near = abs(changes.split - truth[changes.ordinal.clip(max=len(truth) - 1)]) <= design.within
    return np.mean(
        (counts == len(truth)) & (np.bincount(changes.series, near, len(counts)) == counts)
    )


def agreement(marked, flat, prices):
    """The mean of F1 and covering."""
    each = []
    for scores, marks, n in marked:
        found = score(marks, scores.sample.positions[0, find(scores, flat, prices).split], n)
        each += [found.f1, found.covering]
    return np.mean(each)


def law_pvalue(scores, flat, prices):
    """Of the seat belt law, in tenths: a change that is known to be real, and barely shows."""
    changes = find(scores, flat, prices)
    return min(10 * np.exp(changes.log_pvalue[abs(changes.split - 169) <= 1].min(initial=0)), 1)


@functools.cache
def measures(flat):
    """Rows of a name, a function of `flat` and the prices, a worth or limit, and which it is."""
    rng, scores_of = np.random.default_rng(11), price_designs.scores_of
    kinds = price_designs.unchanged, price_designs.changed, price_designs.real
    series = {name: marked_series.series(name) for name in marked_series.TUNING}
    marked = [(scores_of(x.to_frame()), marked_series.marks(k), len(x)) for k, x in series.items()]
    drivers = scores_of(real_series.series("UK driver casualties").to_frame())
    return [
        *(
            (design.name, functools.partial(rate, design), design.worth, not design.changes)
            for kind in kinds
            for design in kind(rng, flat)
        ),
        ("marked", functools.partial(agreement, marked), AGREEMENT, False),
        ("law", functools.partial(law_pvalue, drivers), 10, True),
    ]


def rates(flat, values):
    return 100 * np.array([row[1](flat, Prices(*values.tolist())) for row in measures(flat)])


def merit(flat, found):
    worth, is_limit = np.array([row[2:] for row in measures(flat)]).T
    return np.where(is_limit, -EXCESS * np.maximum(found - worth, 0) ** 2, worth * found).sum()


def search(flat):
    best, measure = np.array(FLAT_PRICES if flat else PRICES), functools.partial(rates, flat)
    moves = np.diag(STEPS)[[not (flat and name in _OF_SLOPES) for name in Prices._fields]]
    found = measure(best)
    with ProcessPoolExecutor() as pool:
        while True:
            print(f"{merit(flat, found):.0f} {Prices(*best.tolist())}")
            named = (f"{row[0]} {r:.1f}" for row, r in zip(measures(flat), found, strict=True))
            print("; ".join(named), flush=True)
            step = best_step(flat, found, np.array(list(pool.map(measure, best + moves)))) @ moves
            tried = [np.round(best + share * step, 2) for share in (1, 0.5)]
            outcomes = zip(tried, pool.map(measure, tried), strict=True)
            values, new = max(outcomes, key=lambda outcome: merit(flat, outcome[1]))
            if merit(flat, new) < merit(flat, found) + LEAST_GAIN:
                return
            best, found = values, new


def best_step(flat, found, moved):
    """In units of `STEPS`, if the log-odds of the rates were linear in the prices."""

    def log_odds(percent):
        return special.logit((percent + 1) / 102)

    slopes = log_odds(moved) - log_odds(found)

    def loss(step):
        promised = 102 * special.expit(log_odds(found) + step @ slopes) - 1
        # The slopes are noisy, so a long step must promise more.
        return 3 * step @ step - merit(flat, promised)

    return optimize.minimize(loss, np.zeros(len(moved)), bounds=[(-1, 1)] * len(moved)).x


SECTIONS = {"prices": lambda: search(False), "flat-prices": lambda: search(True)}
