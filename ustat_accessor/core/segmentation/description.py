"""What did the series do? The few pieces that a person would draw through it.

They are the optimal partition at a penalty that the plot sets, and not chance:

    prominent = share · T^(1-d) · L^d
    penalty   = max(noise · s², min(noise · σ², prominent), prominent / finer)

T and L are the series' squares about its mean and about a line. s² and σ² are the variance and the
AR(1) long-run variance about the pieces. So a change must stand out from the noise, and explain
some of all that the eye sees. A smaller share will do if the noise between changes is steady.
"""

import math
from typing import NamedTuple

import numpy as np

from ..dependence.cosines import MAX_COSINES
from ..kernels.algorithms.rows import row_means
from ..numerics.arrays import Bools, Floats, Ints
from .candidates import variation
from .dating import SHAPE_PENALTY, redate, slopes
from .partition import partition
from .permutation import confirmed
from .pieces import BOTH, STEP, Knots, Noise, Rules, bounds, knots_at, line_at, shifted
from .series import Stretch


class Prominence(NamedTuple):
    """What makes a change visible."""

    share: float
    detrended: float  # d
    finer: float
    noise: float
    slope: float  # the share of the penalty that a slope or a ramp must explain
    leniency: float  # by which steady noise may lead the other accounts of an unsteady stretch
    shortness: float  # takes this off, times log(128 / n): in a short stretch any noise seems slow


# From `python -m benchmarks.tables prominence`.
PROMINENCE = Prominence(
    share=0.015, detrended=0.2, finer=3.0, noise=26.0, slope=0.8, leniency=1.0, shortness=4.0
)
# Spread or dependence is unsteady if its scores' means over this many rows, a quarter's trading
# days, hold this share of their variance beyond chance.
_SPELL, _SPELL_SHARE = 64, 0.05
# A change that shuffled values show more often than this is not even visible.
_SHUFFLED = 0.05
# The data beside a fitted step must make this share of its move.
_MADE = 2 / 3
# A step is lost in a bend that moves the series this many times further.
_LOST = 4


def is_unsteady(unsteadiness: float, n: int) -> bool:
    """Only such a stretch is described. `significance.Test` says what `unsteadiness` is."""
    shortness = PROMINENCE.shortness * max(math.log(MAX_COSINES / n), 0)
    return unsteadiness + PROMINENCE.leniency > shortness


def has_spells(scores: Floats, lengths: Ints) -> Bools:
    """For centred scores. A long record has many spells of loud noise, and each is still seen."""
    spells = scores[:, : scores.shape[1] // _SPELL * _SPELL].reshape(
        len(scores), scores.shape[1] // _SPELL, _SPELL
    )
    between = np.cumsum(np.c_[spells.sum(axis=2) ** 2, 0 * lengths], axis=1) / _SPELL
    count = lengths // _SPELL
    between = np.where(count > 0, between[np.arange(len(count)), count - 1], 0.0)
    return between > (1 / _SPELL + _SPELL_SHARE) * lengths * row_means(scores**2, lengths)[:, 0]


def prominent_squares(whole: Stretch) -> float:
    of_line, left, _ = variation(whole.y, whole.t)
    d = PROMINENCE.detrended
    return PROMINENCE.share * (of_line + left) ** (1 - d) * left**d


def visible_pieces(stretch: Stretch, prominent: float) -> tuple[Knots, float]:
    """Also the penalty that they paid."""
    y, t, times = stretch.y, stretch.t, PROMINENCE.noise
    penalty = prominent / PROMINENCE.finer
    for is_last in (False, False, False, True):
        rules = stretch.rules(PROMINENCE.slope * penalty)
        knots = knots_at(partition(y, t, rules, penalty), len(y))
        knots["kind"][1:-1], knots["pvalue"][1:-1] = BOTH, _SHUFFLED
        knots["is_sloped"][:-1] = [slopes(y, t, *own, rules.slope_penalty) for own in bounds(knots)]
        residuals, noise = stretch.fit(knots)
        long_run_variance = noise.variance / (1 - noise.phi) ** 2
        needed = max(times * residuals.var(), min(times * long_run_variance, prominent))
        if is_last or needed <= penalty:
            break
        penalty = needed
    knots = _pruned(stretch, knots, range(1, len(knots) - 1), rules, penalty)
    return confirmed(stretch, knots, _SHUFFLED)[0], penalty


def _pruned(stretch: Stretch, knots: Knots, chosen: range, rules: Rules, penalty: float) -> Knots:
    """Date the chosen knots again, and drop the weakest for as long as it gains too little."""
    noise = Noise(0.0, PROMINENCE.slope * penalty / SHAPE_PENALTY)
    while chosen:
        for k in [*chosen, *chosen]:
            redate(stretch.y, stretch.t, knots, k, len(stretch.y), rules, noise)
        weakest = chosen[knots["gain"][chosen].argmin()]
        if knots["gain"][weakest] >= penalty:
            break
        knots, chosen = np.delete(knots, weakest), chosen[:-1]
    return knots


def with_true_steps(whole: Stretch, knots: Knots, rules: Rules, penalty: float) -> Knots:
    """Two lines may lie far apart where the data only drift from one to the other.

    Such a step becomes a ramp, long enough for the data to make most of its move. If that is too
    long for a ramp, or the step is lost in its bend, changes of slope take its place.
    """
    for k in range(len(knots) - 2, 0, -1):
        if knots["is_jump"][k] or not knots["kind"][k] & STEP:
            continue
        start, stop = knots["end"][k - 1], knots["begin"][k + 1]
        stretch, own = whole.part(start, stop), shifted(knots[k - 1 : k + 2].copy(), -start)
        own["begin"][0], own["end"][-1] = 0, stop - start
        is_true = _widen(stretch, own)
        begin, end, is_sure = (
            own["begin"][1],
            own["end"][1],
            own["pvalue"][1] <= whole.options.alpha,
        )
        if whole.options.trend is not False and not is_sure and end - begin > rules.max_ramp:
            own = own[[0, 1, 1, 2]]
            own["begin"][1:3] = own["end"][1:3] = begin, end
            own = _pruned(
                stretch,
                own,
                range(1, 3),
                rules._replace(may_step=False),
                PROMINENCE.slope * penalty,
            )
        elif not is_true and own["is_sloped"][:2].any():
            own["begin"][1] = own["end"][1] = (begin + end) // 2
            redate(
                stretch.y,
                stretch.t,
                own,
                1,
                rules.max_ramp,
                rules._replace(may_step=False),
                Noise(0.0, 0.0),
            )
        knots["is_sloped"][k - 1] = own["is_sloped"][0]
        knots = np.concatenate(
            [knots[:k], shifted(own[1:-1], start), knots[k + 1 :]], dtype=knots.dtype
        )
    return knots


def _widen(stretch: Stretch, knots: Knots) -> bool:
    """Widen the stretch's one step until the data make its move. Returns whether they do.

    One that is only visible claims no more than the plot shows. So the data must also lie near it,
    unless they make its move in a few rows, as in a crash.
    """
    t, n, size = stretch.t, len(stretch.t), stretch.min_size
    is_sure = knots["pvalue"][1] <= stretch.options.alpha
    while True:
        begin, end, residuals = knots["begin"][1], knots["end"][1], stretch.fit(knots)[0]
        step = line_at(knots, 1, t[end]) - line_at(knots, 0, t[begin])
        bend = abs(knots["slope"][1] - knots["slope"][0]) * min(t[begin] - t[0], t[-1] - t[end]) / 2
        if _LOST * abs(step) <= bend:
            return False
        before, after = residuals[max(begin - size, 0) : begin], residuals[end : end + size]
        is_near = max(abs(before.mean()), abs(after.mean())) < _MADE * abs(step)
        is_sharp = end - begin < size and (step + after[0] - before[-1]) / step > _MADE
        is_made = (step + after.mean() - before.mean()) / step > _MADE
        if is_made and (is_sure or is_near or is_sharp):
            return True
        wider = min(max((end - begin) // 2, 1), begin - size, n - end - size)
        if wider <= 0 or end - begin + 2 * wider > min(begin, n - end):
            return False
        knots["begin"][1], knots["end"][1] = begin - wider, end + wider


def anchor_jumps(whole: Stretch, knots: Knots, chosen: list[int]) -> None:
    """A walk has no level to step from. So its lines meet the data on each side of a jump.

    That is left undone where the data there are far off the lines, as at the tip of a spike.
    """
    residuals = whole.fit(knots)[0]
    for k in chosen:
        sides = [knots["begin"][k] - 1, knots["end"][k]]
        if np.abs(residuals[sides]).max() < _MADE * abs(np.diff(whole.y[sides])[0]):
            knots["is_jump"][k], knots["kind"][k], knots["is_sloped"][k - 1 : k + 1] = (
                True,
                BOTH,
                True,
            )
