"""Would shuffled values show as large a change? This is the check that needs no normal noise.

Counts, rounded values and clusters have tails that no spectrum describes. So a change's p-value is
never less than that of a permutation test. The rows around the change are put in two groups:
those where it raises the fit, and those where it lowers it. By the double saddlepoint
approximation (Skovgaard 1987), the chance that shuffling parts the values as well is about

    exp(-D / 2),    D the deviance that a logistic regression of group on value explains.

That is multiplied by the number of places where a change of this extent might have been.
"""

import math

import numpy as np

from ..dependence.long_run_variance import fit_spectrum
from ..numerics.arrays import Bools, Floats, signed
from ..numerics.compiled import allocating, compiled
from .pieces import BOTH, Knots, bounds, mean_of, slope_sums
from .series import Stretch

# The rows on each side in the narrowest window, and the factor to the next. In a series that
# wanders, only the rows near a change need differ.
_NARROWEST, _WIDENING = 8, 4
# Each narrower window is one more try. Four of them reach 512 rows each way.
_WINDOWS = 4
_NEWTON_STEPS = 25
# A piece of five rows, the shortest, may start at any of five within each of its n / 5 places.
_LENGTHS = 5
# The long-run variance of independent values seldom comes out under half of their variance. It is
# worth computing only if the check would raise a p-value to more than the second.
_CANCELS, _TELLING = 0.5, 1e-4
# No p-value below this is worth more work.
BEYOND_DOUBT = 1e-12


def confirmed(stretch: Stretch, knots: Knots, alpha: float) -> tuple[Knots, float]:
    """The changes whose p-value is at most alpha, once it is no less than the permutation test's.

    Also returns the least p-value, even if that is above alpha.
    """
    least, is_checked, pvalues = 1.0, False, knots["pvalue"]
    while len(knots) > 2:
        least, is_kept = pvalues[1:-1].min(), pvalues <= alpha
        is_kept[0] = is_kept[-1] = True
        if not is_kept.all():
            knots, is_checked = knots[is_kept], False
            knots["kind"][1:-1], pvalues = BOTH, knots["pvalue"]
        elif is_checked:
            break
        else:
            residuals, is_checked = stretch.fit(knots)[0], True
            fitted = stretch.y - residuals
            for k in range(1, len(knots) - 1):
                n = stretch.n_whole * _lengths_tried(stretch, knots, k)
                enough = max(pvalues[k], BEYOND_DOUBT) / n
                chance = _chance(stretch, fitted, knots, k, enough, 1.0)
                if chance > max(enough, _TELLING / n) and (ratio := _cancelling(residuals)) < 1:
                    chance = _chance(stretch, fitted, knots, k, enough, ratio)
                pvalues[k] = min(max(pvalues[k], n * chance), 1)
    return knots, least


def _chance(
    stretch: Stretch, fitted: Floats, knots: Knots, k: int, enough: float, ratio: float
) -> float:
    """About a constant; and if a piece slopes, about a line too.

    A line alone would not do, since the residuals of tied values about it lie in order of time.
    """
    arguments = stretch.unclipped, stretch.t, fitted, knots, k, enough, ratio
    chance = chance_at_one_place(*arguments, False)
    is_sloped = knots["is_sloped"][k - 1] or knots["is_sloped"][k]
    return max(chance, chance_at_one_place(*arguments, True)) if is_sloped else chance


def _lengths_tried(stretch: Stretch, knots: Knots, k: int) -> int:
    """The shorter piece beside a knot had both its edges to choose, unless one is an end."""
    left, right = bounds(knots[k - 1 : k + 2])
    start, stop = min(left, right, key=lambda piece: piece[1] - piece[0])
    return 1 if stretch.start + start == 0 or stretch.start + stop == stretch.n_whole else _LENGTHS


def _cancelling(residuals: Floats) -> float:
    """Shuffling overstates the noise in a mean if neighbours cancel, as rates of growth do.

    This is the ratio of the long-run variance to the variance where it is clearly small, else 1.
    """
    noise = fit_spectrum(residuals[None], np.array([len(residuals)])).long_run_variance()
    ratio = noise.variance[0] / residuals.var()
    return ratio if ratio < _CANCELS else 1.0


@allocating
def chance_at_one_place(
    values: Floats, t: Floats, fitted: Floats, knots: Knots, k: int, enough: float, ratio: float,
    about_line: bool,
) -> float:  # fmt: skip
    """The least over windows around knot k, or the first that is at most `enough`."""
    begin, end = knots[k]["begin"], knots[k]["end"]
    first, last = knots[k - 1]["end"], knots[k + 1]["begin"]
    residuals, is_raised = np.zeros(last - first), np.zeros(last - first, np.bool_)
    least, reach = 1.0, _NARROWEST
    while True:
        start, stop = max(first, begin - reach), min(last, end + reach)
        level, centre, slope = mean_of(fitted, start, stop), mean_of(t, start, stop), 0.0
        if about_line:
            squares, products = slope_sums(fitted, t, start, stop, 0.0)
            slope = products / squares
        for i in range(start, stop):
            unchanged = level + slope * (t[i] - centre)
            residuals[i - start], is_raised[i - start] = (
                values[i] - unchanged,
                fitted[i] > unchanged,
            )
        deviance = logistic_deviance(residuals[: stop - start], is_raised[: stop - start])
        chance = math.exp(-deviance / ratio / 2) / min(begin - start, stop - end)
        is_widest = start == first and stop == last
        least = min(least, chance if is_widest else _WINDOWS * chance)
        if least <= enough or is_widest:
            return least
        reach *= _WIDENING


@compiled
def logistic_deviance(x: Floats, group: Bools) -> float:
    """What x explains of the groups, by Newton's method."""
    n, count, centre = len(x), 0, mean_of(x, signed(0), len(x))
    for i in range(n):
        count += group[i]
    if not 0 < count < n:
        return 0.0
    offset, slope, null, best = math.log(count / (n - count)), 0.0, 0.0, -np.inf
    offset_move = slope_move = 0.0
    for step in range(_NEWTON_STEPS):
        likelihood = score = score_x = weight = weight_x = weight_xx = 0.0
        for i in range(n):
            value = x[i] - centre
            odds = offset + offset_move + (slope + slope_move) * value
            small = math.exp(-abs(odds))
            chance = (1 if odds > 0 else small) / (1 + small)
            likelihood += group[i] * odds - max(odds, 0.0) - math.log1p(small)
            error, variance = group[i] - chance, chance * (1 - chance)
            score, score_x = score + error, score_x + error * value
            weight, weight_x = weight + variance, weight_x + variance * value
            weight_xx += variance * value * value
        null = null if step else likelihood
        if not likelihood >= best:  # among rare events, a full step overshoots
            offset_move, slope_move = offset_move / 2, slope_move / 2
            continue
        gained, best = likelihood - best, likelihood
        if gained < 0.01:
            break
        offset, slope, determinant = (
            offset + offset_move,
            slope + slope_move,
            weight * weight_xx - weight_x**2,
        )
        offset_move = (weight_xx * score - weight_x * score_x) / determinant
        slope_move = (weight * score_x - weight_x * score) / determinant
    return 2 * (best - null)
