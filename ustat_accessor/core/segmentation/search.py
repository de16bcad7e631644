"""The search of one series, which answers two questions apart.

*Could that be chance?* The series is cut at its jumps. Each stretch is tested and cut at its
significant changes, and its parts are tested in turn.

*What did the series do?* A stretch with no significant change, whose noise is not steady either,
is cut into the few pieces that stand out in a plot. Those changes are visible only.
"""

import math
from typing import NamedTuple

import numpy as np

from ..data.status import MIN_LENGTH
from ..numerics.cached import cached_property
from ..progress import report
from . import description
from .candidates import notable_squares
from .dating import SHAPE_PENALTY, date_interval, redate, slopes
from .jumps import Jumps, chance_of_moves, dated_jumps
from .permutation import BEYOND_DOUBT, confirmed
from .pieces import BOTH, KNOT, SLOPE, STEP, Knots, bounds, dates, knots_at, shifted
from .series import Stretch
from .significance import penalties_for
from .verdicts import Question, Verdict, judge

# Visible pieces were chosen to look unlike noise, so a second look in them gets little error rate.
_RETEST_SHARE = 0.1


class Part(NamedTuple):
    """A stretch that waits to be tested."""

    search: "Search"
    stretch: Stretch
    is_retest: bool = False  # it lies in a visible piece of a stretch that was not significant


def run_searches(parts: list[Part]) -> None:
    """Round by round, so that one compiled call tests the stretches of all series."""
    while parts:
        report()
        verdicts = judge([part.search.question(part.stretch) for part in parts])
        settled = zip(parts, verdicts, strict=True)
        parts = [new for part, verdict in settled for new in part.search.settle(part, verdict)]


class Search:
    """`start` and `settle` find the changes and the noise. `finish` settles their shapes."""

    def __init__(self, whole: Stretch, cusum_pvalue: float, may_wander: bool) -> None:
        self.whole, self.alpha = whole, whole.options.alpha
        self._cusum_pvalue, self._notable = cusum_pvalue, notable_squares(whole.y, whole.t)
        self.pvalue = 1.0  # for no change at all
        self.n_significant = 0
        self.is_steady = True  # about those
        self.unexplained = 0.0  # the squares about a line between each two of them
        self.prefers_line = False
        self._may_wander, self._visible_penalty = may_wander, np.inf
        self._changes: list[Knots] = []
        self._is_sloped = {0: False}  # by the row at which each piece starts

    def start(self, jumps: Jumps | None) -> list[Part]:
        """The first stretches to test."""
        if jumps and len(knots := self._tested_jumps(jumps)) > 2:
            return self._cut(self.whole, knots, is_retest=False)
        return [Part(self, self.whole)] if len(self.whole.y) >= MIN_LENGTH else []

    def question(self, stretch: Stretch) -> Question:
        """A stretch's share of the error rate is the square of its share of the rows."""
        cusum_pvalue = self._cusum_pvalue if stretch is self.whole else 1.0
        return Question(
            stretch, self._notable, (stretch.n_whole / len(stretch.y)) ** 2, cusum_pvalue
        )

    def settle(self, part: Part, verdict: Verdict) -> list[Part]:
        """Take in a stretch's test. Returns the parts of it that are to be tested in turn."""
        stretch, knots, pvalue = part.stretch, verdict.knots, verdict.pvalue
        if self._is_sloped[stretch.start] and knots["maybe_trend"].any():
            pvalue = 1.0  # the piece was cut out as a trend, which steps must then beat
        if pvalue <= self.alpha:
            knots, pvalue = confirmed(stretch, knots, self.alpha)
        if part.is_retest and pvalue <= self.alpha:
            knots["pvalue"] = np.minimum(knots["pvalue"] / _RETEST_SHARE, 1)
            # A set that is then not significant stays if it is visible.
            is_seen = knots["gain"][1:-1].min() > self._prominent
            pvalue = pvalue if is_seen else knots["pvalue"].min()
        if is_whole := stretch is self.whole:
            self.pvalue, self.prefers_line = pvalue, verdict.line_is_best
        if pvalue <= self.alpha:
            return self._cut(stretch, knots, part.is_retest)

        is_sloped, wanders = verdict.prefers_line, is_whole and self._may_wander
        self.unexplained += 0.0 if part.is_retest else verdict.unexplained
        is_unsteady = wanders or description.is_unsteady(verdict.unsteadiness, len(stretch.y))
        if is_unsteady and not part.is_retest:
            self.is_steady = False
            if stretch.options.with_visible:
                knots, penalty = description.visible_pieces(stretch, self._prominent)
                knots["pvalue"][1:-1], is_sloped = pvalue, knots["is_sloped"][0]
                self._visible_penalty = min(self._visible_penalty, penalty)
                if len(knots) > 2:  # a wild stretch elsewhere must not hide a plain change
                    return self._cut(stretch, knots, is_retest=True)
        self._is_sloped[stretch.start] |= is_sloped
        return []

    def knots(self) -> Knots | None:
        """All that were found, or None for a series that is steady and flat, as most are."""
        if self.is_steady and not self._changes and not self._is_sloped[0]:
            return None
        knots = np.concatenate([knots_at([], len(self.whole.y)), *self._changes], dtype=KNOT)
        knots = knots[np.argsort(knots["begin"])]
        knots["is_sloped"][:-1] = [self._is_sloped[start] for start in knots["end"][:-1].tolist()]
        return knots

    def finish(self, knots: Knots, long_run_variance: float, is_walk: bool) -> Knots:
        """Choose each change's shape among its final neighbours, and find its date's interval."""
        whole, (y, _, t, *_) = self.whole, self.whole
        is_walk = is_walk and not self.is_steady
        knots = self._among_moves(knots) if is_walk else knots
        of_visible = description.PROMINENCE.slope * self._visible_penalty
        rules = whole.rules(min(SHAPE_PENALTY * long_run_variance, of_visible))
        knots["is_sloped"][0] = slopes(y, t, *bounds(knots)[0], rules.slope_penalty)
        if len(knots) == 2:
            return knots
        is_significant, noise = knots["pvalue"] <= self.alpha, whole.fit(knots)[1]
        for k in range(1, len(knots) - 1):
            redate(y, t, knots, k, 0 if is_significant[k] else rules.max_ramp // 2, rules, noise)
        if is_walk and whole.options.trend is not False:
            steps = np.flatnonzero(is_significant & (knots["kind"] & STEP > 0))
            description.anchor_jumps(whole, knots, steps.tolist())
        _reconcile_kinds(knots)
        if not self.is_steady:
            knots = description.with_true_steps(whole, knots, rules, self._visible_penalty)

        _reconcile_kinds(knots)
        noise = whole.fit(knots)[1]
        variance = max(noise.variance, long_run_variance * (1 - noise.phi) ** 2)
        for k in range(1, len(knots) - 1):
            drop = _allowed_drop(whole.options.level, knots["kind"][k]) * variance
            knots["lower"][k], knots["upper"][k] = date_interval(y, t, knots, k, rules, noise, drop)
        return knots

    @cached_property
    def _prominent(self) -> float:
        return description.prominent_squares(self.whole)

    def _cut(self, stretch: Stretch, knots: Knots, is_retest: bool) -> list[Part]:
        pieces = [stretch.part(*own) for own in bounds(knots)]
        starts = [piece.start for piece in pieces]
        self._is_sloped.update(zip(starts, knots["is_sloped"][:-1].tolist(), strict=True))
        self._changes.append(changes := shifted(knots[1:-1], stretch.start))
        self.pvalue = min(self.pvalue, changes["pvalue"].min())
        self.n_significant += int((changes["pvalue"] <= self.alpha).sum())
        return [Part(self, piece, is_retest) for piece in pieces if len(piece.y) >= MIN_LENGTH]

    def _tested_jumps(self, jumps: Jumps) -> Knots:
        """One that barely stands clear of the other moves may be plain to the usual test."""
        knots = dated_jumps(self.whole, jumps)
        for k in np.flatnonzero(knots["pvalue"][1:-1] > BEYOND_DOUBT) + 1:
            start, stop = knots["end"][k - 1], knots["begin"][k + 1]
            if stop - start >= MIN_LENGTH:
                own = judge([self.question(self.whole.part(start, stop))])[0].knots[1:-1]
                is_same = np.abs(start + dates(own) - dates(knots)[k]) <= self.whole.min_size
                knots["pvalue"][k] = own["pvalue"][is_same].min(initial=knots["pvalue"][k])
        return confirmed(self.whole, knots, self.alpha)[0]

    def _among_moves(self, knots: Knots) -> Knots:
        """In a walk, a step is a single move, and significant only if it is unlike the others."""
        steps = np.flatnonzero((knots["pvalue"] <= self.alpha) & (knots["kind"] & STEP > 0))
        if not len(steps):
            return knots
        y, begin, end = self.whole.y, knots["begin"][steps], knots["end"][steps]
        chances = chance_of_moves(y, begin, end)
        # The CUSUM test allows for a walk, and needs no jump. It speaks for a lone first cut.
        if len(first := self._changes[0]) == 1:
            of_cusum = self._cusum_pvalue / penalties_for(self.whole.options).cusum_share
            np.minimum(chances, of_cusum, out=chances, where=begin == first["begin"])
        pvalues = np.maximum(knots["pvalue"][steps], chances)
        knots["pvalue"][steps] = pvalues
        self.pvalue = max(self.pvalue, knots["pvalue"].min())
        # One that is no longer significant stays if it is visible.
        lines = y - self.whole.fit(knots)[0]
        left, right = begin - knots["end"][steps - 1], knots["begin"][steps + 1] - end
        squares = (lines[end] - lines[begin - 1]) ** 2 * left * right / (left + right)
        is_seen = self.whole.options.with_visible & (squares > self._prominent)
        return np.delete(knots, steps[~is_seen & (pvalues > self.alpha)])


def _reconcile_kinds(knots: Knots) -> None:
    """A later knot may have found a piece flat that an earlier one took to slope."""
    inner, before = knots[1:-1], knots["is_sloped"][:-2]
    inner["kind"][~before & ~inner["is_sloped"]] = STEP
    inner["kind"][(before != inner["is_sloped"]) & (inner["kind"] == STEP)] = BOTH


def _allowed_drop(level: float, kind: int) -> float:
    """In twice the log-likelihood: χ² for a bend, and Siegmund's bound for a step."""
    from scipy.special import ndtri

    return ndtri((1 + level) / 2) ** 2 if kind == SLOPE else -2 * math.log(1 - math.sqrt(level))
