"""The search of one series, which answers two questions apart.

*Could that be chance?* The series is cut at its jumps. Each stretch is tested and cut at its
significant changes, and its parts are tested in turn.

*What did the series do?* A stretch with no significant change, whose noise is not steady either,
is cut into the few pieces that stand out in a plot. Those changes are visible only.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..data.status import MIN_LENGTH
from ..numerics.arrays import Floats
from .candidates import find_candidates, variation
from .dating import SHAPE_PENALTY, date_interval, redate, slopes
from .jumps import LONGEST_MOVE, Jumps, chance_of_moves
from .partition import partition
from .permutation import permutation_pvalue
from .pieces import BOTH, SLOPE, STEP, Knots, Noise, Rules, bounds, dates, knots_at, line_at, refit
from .significance import Test, judge


class Options(NamedTuple):
    alpha: float = 0.05
    trend: bool | None = None  # whether pieces slope; None lets each decide
    min_size: int | None = None  # it only ever lowers the default
    level: float = 0.95  # of confidence
    with_visible: bool = True


class Prominence(NamedTuple):
    """What makes a change visible."""

    unsteadiness: float  # that its stretch must have; see `Test`
    share: float  # of the series' variance, which it must explain
    noise: float  # and so many variances of the residuals, times log n
    slope: float  # the share of that penalty which a slope must explain
    reach: float
    detrended: float
    ramp: float  # the longest gradual step, as a share of the series


# From `python -m benchmarks.tables prominence`.
PROMINENCE = Prominence(
    unsteadiness=2.0, share=0.015, noise=3.0, slope=0.6, ramp=1 / 16, reach=0.5, detrended=0.2
)
# A change is small if it explains under this share of the slow variation.
_NOTABLE = 0.07
# The first and last pieces may be this short, since nothing shows that they did not last.
_END_SIZE = 2
# A change that shuffled values show more often than this is not even visible.
_SHUFFLED = 0.05
# The most of a fitted step that the data beside it may fail to make.
_UNMADE = 1 / 3
# A step is lost in a bend that moves the series this many times further.
_SLIGHT = 1 / 8
# No p-value below this is worth more work.
_BEYOND_DOUBT = 1e-12
# A stretch whose range is a smaller share of the series' is constant, but for rounding.
_ROUNDING = 1e-11


@dataclass
class Search:
    """`y` and `t` each span about 1."""

    y: Floats  # with its deviations clipped
    unclipped: Floats  # clipped only to the range of `y`
    t: Floats
    min_size: int
    options: Options
    # The search sets the rest.
    pvalue: float = 1.0  # for no change at all
    is_steady: bool = True  # about its significant changes
    unexplained: float = 0.0  # the squares about a line between each two of them
    prefers_line: bool = False
    n_significant: int = 0
    _notable: float = 0.0  # as in `Rules`
    _least_penalty: float = 0.0  # that a visible change may pay, and the least that one did
    _visible_penalty: float = np.inf

    def run(self, jumps: Jumps, cusum_pvalue: float) -> Knots:
        """The changes, with their p-values. `finish` settles their shapes."""
        of_line, left, slow = variation(self.y, self.t)
        self._notable = min(_NOTABLE * (of_line + slow), slow)
        detrended = (left / (of_line + left)) ** PROMINENCE.detrended
        self._least_penalty = PROMINENCE.share * (of_line + left) * detrended
        knots = self._jumps(jumps) if len(jumps.place) else None
        if knots is None or len(knots) == 2:
            knots = self._changes(0, len(self.y), cusum_pvalue)
        else:
            self.pvalue = knots["pvalue"].min()
            knots = self._within_pieces(knots)
        self.n_significant = int((knots["pvalue"] <= self.options.alpha).sum())
        return knots

    def finish(self, knots: Knots, long_run_variance: float, wanders: bool) -> Knots:
        """Choose each change's shape among its final neighbours, and find its date's interval."""
        y, t, residuals = self.y, self.t, np.empty(len(self.y))
        knots = self._among_moves(knots) if wanders else knots
        is_significant = knots["pvalue"] <= self.options.alpha
        penalty = min(SHAPE_PENALTY * long_run_variance, PROMINENCE.slope * self._visible_penalty)
        rules = self._rules(0, len(y), penalty)
        knots["is_sloped"][0] = slopes(y, t, *bounds(knots)[0], rules.slope_penalty)
        noise = refit(y, t, knots, 0.0, residuals)
        for k in range(1, len(knots) - 1):
            redate(
                y,
                t,
                knots,
                k,
                0 if is_significant[k] else int(PROMINENCE.reach * rules.max_ramp),
                rules,
                noise,
            )
        for k in range(1, len(knots) - 1):
            if (
                wanders
                and is_significant[k]
                and knots["kind"][k] & STEP
                and self.options.trend is not False
            ):
                knots["is_jump"][k], knots["kind"][k], knots["is_sloped"][k - 1 : k + 1] = (
                    True,
                    BOTH,
                    True,
                )
            elif not self.is_steady:
                self._widen(knots, k)
        noise = refit(y, t, knots, 0.0, residuals)
        variance = max(noise.variance, long_run_variance * (1 - noise.phi) ** 2)
        for k in range(1, len(knots) - 1):
            drop = _allowed_drop(self.options.level, knots["kind"][k]) * variance
            knots["lower"][k], knots["upper"][k] = date_interval(y, t, knots, k, rules, noise, drop)
        knots["maybe_trend"] &= len(knots) == 3
        return knots

    def _among_moves(self, knots: Knots) -> Knots:
        """In a walk, a step is a single move, and significant only if it is unlike the others."""
        steps = np.flatnonzero((knots["pvalue"] <= self.options.alpha) & (knots["kind"] & STEP > 0))
        if not len(steps):
            return knots
        begin, end = knots["begin"][steps], knots["end"][steps]
        pvalues = np.maximum(knots["pvalue"][steps], chance_of_moves(self.y, begin, end))
        knots["pvalue"][steps] = pvalues
        self.pvalue = max(self.pvalue, knots["pvalue"].min())
        left, right = begin - knots["end"][steps - 1], knots["begin"][steps + 1] - end
        squares = (self.y[end] - self.y[begin - 1]) ** 2 * left * right / (left + right)
        is_unseen = (squares < self._least_penalty) | (not self.options.with_visible)
        return np.delete(knots, steps[is_unseen & (pvalues > self.options.alpha)])

    def _widen(self, knots: Knots, k: int) -> None:
        """Two lines may be far apart where the data only drift from one to the other.

        Such a step becomes a ramp, long enough for the data to make most of its move; or a bend.
        """
        start, stop, size = knots["end"][k - 1], knots["begin"][k + 1], self.min_size
        y, t, own = (
            self.y[start:stop],
            self.t[start:stop],
            _shifted(knots[k - 1 : k + 2].copy(), -start),
        )
        own["begin"][0], own["end"][-1], residuals = 0, len(y), np.empty(len(y))
        while own["kind"][1] & STEP:
            begin, end = own["begin"][1], own["end"][1]
            refit(y, t, own, 0.0, residuals)
            step = line_at(own, 1, t[end]) - line_at(own, 0, t[begin])
            unmade = (
                residuals[max(begin - size, 0) : begin].mean() - residuals[end : end + size].mean()
            )
            bend = abs(own["slope"][1] - own["slope"][0]) * min(t[begin] - t[0], t[-1] - t[end])
            is_slight = abs(step) < _SLIGHT * bend
            if unmade / step < _UNMADE and not is_slight:
                break
            wider = min(max((end - begin) // 2, 1), begin - size, len(y) - end - size)
            if is_slight or wider <= 0 or end - begin + 2 * wider > min(begin, len(y) - end):
                if own["is_sloped"][:2].any():
                    own["kind"][1], own["begin"][1], own["end"][1] = (
                        SLOPE,
                        *2 * [(begin + end) // 2],
                    )
                break
            own["begin"][1], own["end"][1] = begin - wider, end + wider
        knots[k] = _shifted(own, start)[1]

    def _rules(self, start: int, stop: int, slope_penalty: float = np.inf) -> Rules:
        n, size = len(self.y), self.min_size
        if self.options.trend is not None:
            slope_penalty = -1.0 if self.options.trend else np.inf
        sizes = size if start else _END_SIZE, size, size if stop < n else _END_SIZE
        return Rules(*sizes, max(int(PROMINENCE.ramp * n), 2 * size), float(slope_penalty), 0.0)

    def _changes(self, start: int, stop: int, cusum_pvalue: float = 1.0) -> Knots:
        """Of a stretch, numbered as in the whole series."""
        y, t = self.y[start:stop], self.t[start:stop]
        knots = _shifted(knots_at([], len(y)), start)
        if len(y) < MIN_LENGTH or y.max() - y.min() < _ROUNDING:
            return knots
        test = self._test(start, stop, cusum_pvalue)
        pvalue = test.pvalue
        if pvalue <= self.options.alpha:
            found, pvalue = self._confirmed(_shifted(test.knots, start), self.options.alpha)
        if len(y) == len(self.y):
            self.pvalue, self.prefers_line = pvalue, test.line_is_best
        if pvalue <= self.options.alpha:
            return self._within_pieces(found)

        knots["is_sloped"] = test.prefers_line
        self.unexplained += variation(y, t)[1]
        if test.unsteadiness > PROMINENCE.unsteadiness:
            self.is_steady = False
            if self.options.with_visible:
                knots = self._visible(start, stop)
                knots["pvalue"][1:-1] = pvalue
        return knots

    def _within_pieces(self, knots: Knots) -> Knots:
        parts = []
        for k, (start, stop) in enumerate(bounds(knots)):
            inner = self._changes(start, stop)
            was_sloped = len(inner) == 2 and knots["is_sloped"][k]
            knots["is_sloped"][k] = was_sloped or inner["is_sloped"][0]
            parts += [knots[k : k + 1], inner[1:-1]]
        return np.concatenate([*parts, knots[-1:]], dtype=knots.dtype)

    def _test(self, start: int, stop: int, cusum_pvalue: float = 1.0) -> Test:
        """A stretch's share of the error rate is the square of its share of the rows."""
        y, t, trend = self.y[start:stop], self.t[start:stop], self.options.trend
        # Neither a steep trend nor a huge change elsewhere may make every other change small.
        notable = min(self._notable, variation(y, t)[2] / _NOTABLE)
        found = find_candidates(
            y - y[0], t, self._rules(start, stop)._replace(notable=notable), trend
        )
        return judge(found, trend, cusum_pvalue, (len(self.y) / len(y)) ** 2, self.options.alpha)

    def _confirmed(self, knots: Knots, alpha: float) -> tuple[Knots, float]:
        """Those whose p-value is at most alpha, once it is no less than the permutation test's.

        Also returns the least p-value, even if that is above alpha.
        """
        residuals, least, start, stop = (
            np.empty(len(self.y)),
            1.0,
            knots["end"][0],
            knots["end"][-1],
        )
        is_checked = False
        while len(knots) > 2:
            least, is_kept = knots["pvalue"][1:-1].min(), knots["pvalue"] <= alpha
            is_kept[0] = is_kept[-1] = True
            if not is_kept.all():
                knots, is_checked = knots[is_kept], False
                knots["kind"][1:-1] = BOTH
            elif is_checked:
                break
            else:
                own = _shifted(knots.copy(), -start)
                refit(self.y[start:stop], self.t[start:stop], own, 0.0, residuals[start:stop])
                fitted, is_checked = self.y - residuals, True
                for k in range(1, len(knots) - 1):
                    enough = max(knots["pvalue"][k], _BEYOND_DOUBT)
                    shuffled = permutation_pvalue(self.unclipped, self.t, fitted, knots, k, enough)
                    knots["pvalue"][k] = max(knots["pvalue"][k], shuffled)
        return knots, least

    def _jumps(self, jumps: Jumps) -> Knots:
        n, kept = len(self.y), list[int]()
        for i, place in enumerate(jumps.place.tolist()):
            least = jumps.place[kept[-1]] + self.min_size if kept else _END_SIZE
            kept += [i] * bool(least <= place <= n - _END_SIZE)
        knots = knots_at(jumps.place[kept], n)
        knots["kind"][1:-1], knots["pvalue"][1:-1] = BOTH, jumps.pvalue[kept]
        reaches = (LONGEST_MOVE * (jumps.width[kept] + 1)).tolist()
        holds = [self._date_jump(knots, k, reach) for k, reach in enumerate(reaches, 1)]
        knots = knots[[True, *holds, True]]
        # A jump that barely stands clear of the other moves may be plain to the usual test.
        for k in np.flatnonzero(knots["pvalue"][1:-1] > _BEYOND_DOUBT) + 1:
            start, stop = knots["end"][k - 1], knots["begin"][k + 1]
            if stop - start >= MIN_LENGTH:
                own = self._test(start, stop).knots[1:-1]
                is_same = np.abs(start + dates(own) - dates(knots)[k]) <= self.min_size
                knots["pvalue"][k] = own["pvalue"][is_same].min(initial=knots["pvalue"][k])
        return self._confirmed(knots, self.options.alpha)[0]

    def _date_jump(self, knots: Knots, k: int, reach: int) -> bool:
        """By the rows near it, since the series may wander further off. Is it a step among them?"""
        place = knots["begin"][k]
        start = max(knots["end"][k - 1], place - 3 * reach)
        stop = min(knots["begin"][k + 1], place + 3 * reach)
        y, t, own = self.y[start:stop], self.t[start:stop], knots_at([place - start], stop - start)
        rules = self._rules(start, stop, -1.0)._replace(max_ramp=2 * reach)
        noise = Noise(0.0, np.diff(y).var())
        for _ in range(3):
            redate(y, t, own, 1, reach, rules, noise)
            noise = refit(y, t, own, noise.phi, np.empty(len(y)))
            if self.options.trend is None:
                rules = rules._replace(slope_penalty=SHAPE_PENALTY * noise.variance)
        knots["begin"][k], knots["end"][k] = start + own["begin"][1], start + own["end"][1]
        return bool(own["kind"][1] & STEP and own["gain"][1] > SHAPE_PENALTY * noise.variance)

    def _visible(self, start: int, stop: int) -> Knots:
        """The pieces that each explain enough of the whole series' variance, and of the noise's."""
        y, t, n = self.y[start:stop], self.t[start:stop], len(self.y)
        penalty, residuals = self._least_penalty, np.empty(len(y))
        for is_last in (False, True):
            rules = self._rules(start, stop, PROMINENCE.slope * penalty)
            knots = knots_at(partition(y, t, rules, penalty), len(y))
            knots["kind"][1:-1], knots["pvalue"][1:-1] = BOTH, _SHUFFLED
            knots["is_sloped"][:-1] = [slopes(y, t, *b, rules.slope_penalty) for b in bounds(knots)]
            refit(y, t, knots, 0.0, residuals)
            if is_last or (needed := PROMINENCE.noise * math.log(n) * residuals.var()) <= penalty:
                break
            penalty = needed
        self._visible_penalty = min(self._visible_penalty, penalty)
        # A ramp costs as much as a slope, and may take the place of two changes.
        noise = Noise(0.0, PROMINENCE.slope * penalty / SHAPE_PENALTY)
        while len(knots) > 2:
            for k in 2 * [*range(1, len(knots) - 1)]:
                redate(y, t, knots, k, n, rules, noise)
            if knots["gain"][weakest := 1 + knots["gain"][1:-1].argmin()] >= penalty:
                break
            knots = np.delete(knots, weakest)
        return self._confirmed(_shifted(knots, start), _SHUFFLED)[0]


def _shifted(knots: Knots, rows: int) -> Knots:
    knots["begin"] += rows
    knots["end"] += rows
    return knots


def _allowed_drop(level: float, kind: int) -> float:
    """In twice the log-likelihood: χ² for a bend, and Siegmund's bound for a step."""
    from scipy.special import ndtri

    return ndtri((1 + level) / 2) ** 2 if kind == SLOPE else -2 * math.log(1 - math.sqrt(level))
