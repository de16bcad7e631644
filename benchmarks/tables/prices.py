"""Sets the prices in core/segmentation/calibration.py: the most changes found, within limits on
the false ones.

Each round measures how every rate moves with every price, and takes the best step that those slopes
promise. It starts from the shipped prices, and ends when a step gains nothing.
"""

import numpy as np
from scipy import optimize, special

from ustat_accessor.core.segmentation.calibration import PRICES, Prices
from ustat_accessor.core.segmentation.segment import Segmenter

from .. import marked_series
from ..studies.changes_marked import score
from . import price_designs

# How far a price moves in one round, at most.
STEPS = Prices(
    change=0.8, ramp=1.5, bend=1.5, few=30, memory=1.0, slight=1.0, notable=0.05, brevity=1.0,
    term=2.0, line=1.5, trend=1.0, strong=1.5, weak=1.5, half_strong=0.05, flat=0.5,
)  # fmt: skip
# What the square of false changes over their limit costs, and what a point of agreement with the
# marked series is worth, in points of changes found.
EXCESS, AGREEMENT = 30, 10


def find(scores, trend, prices):
    prices = prices.without_slopes() if trend is False else prices
    with np.errstate(all="ignore"):
        return Segmenter(scores, 0.05, trend, prices).run().changes


def rate(design, prices):
    """The share of series with a false change, or with just the planted ones."""
    changes, truth = find(design.scores, design.trend, prices), np.array(design.changes)
    counts = changes.count_each(len(design.scores.lengths))
    if not len(truth):
        return np.mean(counts > 0)
    near = abs(changes.split - truth[changes.ordinal.clip(max=len(truth) - 1)]) <= design.within
    return np.mean(
        (counts == len(truth)) & (np.bincount(changes.series, near, len(counts)) == counts)
    )


def agreement(marked, prices):
    """The mean of F1 and covering."""
    each = []
    for scores, marks, n in marked:
        found = score(marks, scores.sample.positions[0, find(scores, None, prices).split], n)
        each += [found.f1, found.covering]
    return np.mean(each)


def search():
    rng = np.random.default_rng(11)
    kinds = price_designs.unchanged, price_designs.changed, price_designs.real
    designs = [design for kind in kinds for design in kind(rng)]
    series = {name: marked_series.series(name) for name in marked_series.TUNING}
    marked = [
        (price_designs.scores_of(data.to_frame()), marked_series.marks(name), len(data))
        for name, data in series.items()
    ]
    worth = np.array([*(design.worth for design in designs), AGREEMENT])
    is_limit = np.array([*(not design.changes for design in designs), False])

    def rates(values):
        prices = Prices(*values.tolist())
        return 100 * np.array([*(rate(d, prices) for d in designs), agreement(marked, prices)])

    def merit(found):
        return np.where(is_limit, -EXCESS * np.maximum(found - worth, 0) ** 2, worth * found).sum()

    def show(values, found):
        names = [*(design.name for design in designs), "marked"]
        print(f"{merit(found):.0f} {Prices(*values.tolist())}")
        print(
            "; ".join(f"{name} {r:.1f}" for name, r in zip(names, found, strict=True)), flush=True
        )

    best, steps = np.array(PRICES), np.array(STEPS)
    found = rates(best)
    while True:
        show(best, found)
        moved = np.array([rates(best + step) for step in np.diag(steps)])
        step = best_step(found, moved, merit) * steps
        tried = [np.round(best + share * step, 2) for share in (1, 0.5)]
        values, new = max(((v, rates(v)) for v in tried), key=lambda pair: merit(pair[1]))
        if merit(new) <= merit(found):
            return
        best, found = values, new


def best_step(found, moved, merit):
    """In units of `STEPS`, if the log-odds of the rates were linear in the prices."""

    def log_odds(percent):
        return special.logit((percent + 1) / 102)

    slopes = log_odds(moved) - log_odds(found)

    def loss(step):
        # The slopes are noisy, so a long step must promise more.
        return 3 * step @ step - merit(102 * special.expit(log_odds(found) + step @ slopes) - 1)

    return optimize.minimize(loss, np.zeros(len(moved)), bounds=[(-1, 1)] * len(moved)).x


SECTIONS = {"prices": search}
