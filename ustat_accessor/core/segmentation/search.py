"""The search of one series, which answers two questions apart.

*Could that be chance?* The series is cut at its jumps. Each stretch is tested and cut at its
significant changes, and its parts are tested in turn.

*What did the series do?* A stretch with no significant change, whose noise is not steady either,
is cut into the few pieces that stand out in a plot. Those changes are visible only.
"""

import math

import numpy as np

from ..data.status import MIN_LENGTH
from . import description
from .candidates import Candidates, find_candidates, variation
from .dating import SHAPE_PENALTY, date_interval, redate, slopes
from .jumps import Jumps, chance_of_moves, dated_jumps
from .likelihood import likelihoods
from .permutation import BEYOND_DOUBT, confirmed
from .pieces import BOTH, SLOPE, STEP, Knots, bounds, dates, knots_at, shifted
from .series import Stretch
from .significance import PENALTIES, Test, compare_sets, for_spread, with_pvalues

# A change is small if it explains under this share of the slow variation.
_NOTABLE = 0.07
# A stretch whose range is a smaller share of the series' is constant, but for rounding.
_ROUNDING = 1e-11


class Search:
    """`run` finds the changes and what is known of the noise. `finish` settles their shapes."""

    def __init__(self, whole: Stretch) -> None:
        self.whole, self.alpha = whole, whole.options.alpha
        self.pvalue = 1.0  # for no change at all
        self.n_significant = 0
        self.is_steady = True  # about those
        self.unexplained = 0.0  # the squares about a line between each two of them
        self.prefers_line = False
        self._penalties = for_spread(PENALTIES) if whole.options.aspect == "spread" else PENALTIES
        self._slopes = whole.rules(1.0).slope_penalty
        self._variation = of_line, _, slow = variation(whole.y, whole.t)
        self._notable = min(_NOTABLE * (of_line + slow), slow)
        self._visible_penalty, self._cusum_pvalue = np.inf, 1.0

    def run(self, jumps: Jumps, cusum_pvalue: float, may_wander: bool) -> Knots:
        self._cusum_pvalue = cusum_pvalue
        knots = self._tested_jumps(jumps) if len(jumps.place) else None
        if knots is None or len(knots) == 2:
            knots = self._changes(self.whole, cusum_pvalue, may_wander)
        else:
            knots = self._within_pieces(self.whole, knots)
        self.pvalue = min(self.pvalue, knots["pvalue"].min())
        self.n_significant = int((knots["pvalue"] <= self.alpha).sum())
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

    def candidates(self, stretch: Stretch) -> tuple[Candidates, float]:
        """Also the squares that a line leaves."""
        y, t = stretch.y, stretch.t
        _, left, slow = self._variation if stretch is self.whole else variation(y, t)
        # Neither a steep trend nor a huge change elsewhere may make every other change small.
        rules = stretch.rules(1.0, notable=min(self._notable, slow / _NOTABLE))
        return find_candidates(y - y[0], t, rules), left

    def _test(self, stretch: Stretch, cusum_pvalue: float = 1.0) -> tuple[Test, Knots, float]:
        """Also the best set if it is significant, and the squares that a line leaves.

        A stretch's share of the error rate is the square of its share of the rows.
        """
        (found, left), n_tests = self.candidates(stretch), (stretch.n_whole / len(stretch.y)) ** 2
        test, scores = compare_sets(
            likelihoods(found.residuals), found.counts, self._penalties, self._slopes, cusum_pvalue
        )
        knots = knots_at([], len(stretch.y))
        if n_tests * test.pvalue <= self.alpha:
            best = found.knots[test.best]
            knots = with_pvalues(best, test, scores, found.counts, n_tests, self.alpha)
        return test._replace(pvalue=min(n_tests * test.pvalue, 1.0)), knots, left

    def _changes(
        self,
        stretch: Stretch,
        cusum_pvalue: float = 1.0,
        may_wander: bool = False,
        describes: bool = True,
    ) -> Knots:
        y = stretch.y
        if len(y) < MIN_LENGTH or y.max() - y.min() < _ROUNDING:
            return knots_at([], len(y))
        test, knots, left = self._test(stretch, cusum_pvalue)
        if (pvalue := test.pvalue) <= self.alpha:
            knots, pvalue = confirmed(stretch, knots, self.alpha)
        if stretch is self.whole:
            self.pvalue, self.prefers_line = pvalue, test.line_is_best
        if pvalue <= self.alpha:
            return self._within_pieces(stretch, knots, describes)

        knots = knots_at([], len(y))
        knots["is_sloped"] = test.prefers_line
        if not describes:
            return knots
        self.unexplained += left
        if may_wander or description.is_unsteady(test.unsteadiness, len(y)):
            self.is_steady = False
            if stretch.options.with_visible:
                least = description.prominent_squares(self.whole)
                knots, penalty = description.visible_pieces(stretch, least)
                knots["pvalue"][1:-1] = pvalue
                self._visible_penalty = min(self._visible_penalty, penalty)
                if len(knots) > 2:  # a wild stretch elsewhere must not hide a plain change
                    knots = self._within_pieces(stretch, knots, describes=False)
        return knots

    def _within_pieces(self, stretch: Stretch, knots: Knots, describes: bool = True) -> Knots:
        parts = []
        for k, (start, stop) in enumerate(bounds(knots)):
            inner = self._changes(stretch.part(start, stop), describes=describes)
            was_sloped = len(inner) == 2 and knots["is_sloped"][k]
            knots["is_sloped"][k] = was_sloped or inner["is_sloped"][0]
            parts += [knots[k : k + 1], shifted(inner[1:-1], start)]
        return np.concatenate([*parts, knots[-1:]], dtype=knots.dtype)

    def _tested_jumps(self, jumps: Jumps) -> Knots:
        """One that barely stands clear of the other moves may be plain to the usual test."""
        knots = dated_jumps(self.whole, jumps)
        for k in np.flatnonzero(knots["pvalue"][1:-1] > BEYOND_DOUBT) + 1:
            start, stop = knots["end"][k - 1], knots["begin"][k + 1]
            if stop - start >= MIN_LENGTH:
                own = self._test(self.whole.part(start, stop))[1][1:-1]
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
        # The CUSUM test allows for a walk, and needs no jump.
        if len(steps) == 1:
            chances = np.minimum(chances, self._cusum_pvalue / self._penalties.cusum_share)
        pvalues = np.maximum(knots["pvalue"][steps], chances)
        knots["pvalue"][steps] = pvalues
        self.pvalue = max(self.pvalue, knots["pvalue"].min())
        # One that is no longer significant stays if it is visible.
        lines = y - self.whole.fit(knots)[0]
        left, right = begin - knots["end"][steps - 1], knots["begin"][steps + 1] - end
        squares = (lines[end] - lines[begin - 1]) ** 2 * left * right / (left + right)
        is_seen = self.whole.options.with_visible & (
            squares > description.prominent_squares(self.whole)
        )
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
