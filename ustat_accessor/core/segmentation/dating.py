"""The date and shape of one change, by least squares on the stretch between its neighbours.

Take the stretch's residuals r about a constant, or about a line if either piece slopes. A term x
then takes ⟨x, r⟩² / |x|² off their sum of squares, in the inner product of `pieces`. The terms are

    a step at c:         1 from row c on
    a ramp from b to e:  the mean of the steps at b, ..., e
    a hinge at c:        t - t_c from row c on, which is a weighted sum of the later steps

and a change is a step or ramp, a hinge, or both. Running sums give every date in linear time.
A date's confidence interval is where the gain stays near its peak (Siegmund 1988).
"""

import numpy as np

from ..numerics.arrays import Floats, signed, unsigned
from ..numerics.compiled import allocating, compiled, inlined
from .pieces import BOTH, SLOPE, STEP, Knots, Noise, Rules, mean_of, slope_sums

# Rows of the table of running sums. The first two are summed over the steps from a row on.
_STEPS_R, _STEPS_T, _HINGE_R, _HINGE_T, _HINGE_SUM, _HINGE_SQUARES, _SCORE = range(7)
# In variances of the noise, what a ramp must gain over a sharp step, or a step and a hinge over
# either. The χ² quantile for one degree of freedom at 0.1%.
SHAPE_PENALTY = 10.83
# In place of the number of sloping pieces beside a knot, where it must be a change of slope.
_ONLY_BENDS = 3
# How a ramp's two edges are moved, in half rows, and how many such searches are made.
_MOVES, _RAMP_MOVES = ((-1, 1), (2, 2), (2, 0), (0, 2)), 12


@allocating
def redate(
    y: Floats, t: Floats, knots: Knots, k: int, reach: int, rules: Rules, noise: Noise
) -> None:
    """Move knot k by at most `reach` rows, and choose its shape and whether its pieces slope."""
    knot, start, stop = knots[k], knots[k - 1]["end"], knots[k + 1]["begin"]
    first, last = _room(knots, k, rules)
    window = max(first, knot["begin"] - reach) - start, min(last, knot["end"] + reach) - start
    sums, n_sloped = np.zeros((7, stop - start + 1)), -1
    # Whether a piece slopes depends on the date, and the date on that.
    for attempt in range(3):
        left = slopes(y, t, start, knot["begin"], rules.slope_penalty)
        right = slopes(y, t, knot["end"], stop, rules.slope_penalty)
        knots[k - 1]["is_sloped"], knot["is_sloped"] = left, right
        if not (rules.may_step or left or right):
            knots[k - 1]["is_sloped"] = knot["is_sloped"] = True
        before, n_sloped = n_sloped, left + right if rules.may_step else _ONLY_BENDS
        if n_sloped == before or attempt == 2:
            break
        of_line = _tabulate(y[start:stop], t[start:stop], n_sloped > 0, noise.phi, sums)
        begin, end = _best_place(sums, of_line, n_sloped, window, rules.max_ramp, noise)
        knot["gain"], knot["kind"] = _best_shape(sums, of_line, n_sloped, begin, end, noise)
        knot["begin"], knot["end"] = start + begin, start + end


@allocating
def date_interval(
    y: Floats, t: Floats, knots: Knots, k: int, rules: Rules, noise: Noise, drop: float
) -> tuple[int, int]:
    """The first and last dates whose gain is within `drop` of the best. It covers a ramp."""
    start, stop = knots[k - 1]["end"], knots[k + 1]["begin"]
    n_sloped = knots[k - 1]["is_sloped"] + knots[k]["is_sloped"]
    n_sloped = _ONLY_BENDS if knots[k]["kind"] == SLOPE else n_sloped
    sums, (first, last) = np.zeros((7, stop - start + 1)), _room(knots, k, rules)
    of_line = _tabulate(y[start:stop], t[start:stop], n_sloped > 0, noise.phi, sums)
    lower, upper, scores = knots[k]["begin"], knots[k]["end"], sums[_SCORE]
    peak = _best_shape(sums, of_line, n_sloped, lower - start, upper - start, noise)[0]
    best = _best_place(sums, of_line, n_sloped, (first - start, last - start), signed(0), noise)[0]
    for c in range(first, last + 1):
        if scores[c - start] >= max(peak, scores[best]) - drop:
            lower, upper = min(lower, c), max(upper, c)
    return lower, upper


@compiled
def _room(knots: Knots, k: int, rules: Rules) -> tuple[int, int]:
    """The first and last rows that knot k may have."""
    first = knots[k - 1]["end"] + (rules.min_size if k > 1 else rules.first_size)
    last = knots[k + 1]["begin"] - (rules.min_size if k < len(knots) - 2 else rules.last_size)
    return min(first, knots[k]["begin"]), max(last, knots[k]["end"])


@compiled
def slopes(y: Floats, t: Floats, start: int, stop: int, penalty: float) -> bool:
    if penalty == np.inf or stop - start < 3:
        return False
    squares, products = slope_sums(y, t, start, stop, 0.0)
    return products * products > penalty * squares


@compiled
def _tabulate(y: Floats, t: Floats, is_sloped: bool, phi: float, sums: Floats) -> float:
    """Fill in the running sums. Returns |t|² about its mean, or infinity with no line."""
    n, damping = len(y), (1 - phi) ** 2
    level, centre, of_line, slope = mean_of(y, signed(0), n), mean_of(t, signed(0), n), np.inf, 0.0
    if is_sloped:
        of_line, products = slope_sums(y, t, signed(0), n, phi)
        slope = products / of_line
    later_r = later_t = steps_r = steps_t = hinge_r = hinge_t = total = squares = waits = 0.0
    for row in range(n - 1, 0, -1):
        c, before = unsigned(row), unsigned(row - 1)
        wait = t[c] - t[before]
        later_r += y[c] - level - slope * (t[c] - centre)
        step_r = damping * later_r + phi * (y[c] - y[before] - slope * wait)
        sums[_STEPS_R, c] = steps_r = steps_r + step_r
        if is_sloped:
            sums[_HINGE_R, c], sums[_HINGE_T, c], sums[_HINGE_SUM, c] = hinge_r, hinge_t, total
            sums[_HINGE_SQUARES, c] = damping * (squares - total * total * (1 / n)) + phi * waits
            later_t += t[c] - centre
            step_t = damping * later_t + phi * wait
            sums[_STEPS_T, c] = steps_t = steps_t + step_t
            hinge_r, hinge_t = hinge_r + wait * step_r, hinge_t + wait * step_t
            squares += wait * (2 * total + (n - row) * wait)
            total, waits = total + (n - row) * wait, waits + wait * wait
    return of_line


@inlined
def _step(sums: Floats, begin: int, end: int, phi: float) -> tuple[float, float, float]:
    """⟨x, r⟩, Σx and |x|² of a step or ramp x, about its mean."""
    n, width = sums.shape[1] - 1, end - begin
    share, total = 1 / (width + 1), n - end + width / 2
    squares = n - end + width * (2 * width + 1) * share * (1 / 6) - total**2 * (1 / n)
    product = sums[_STEPS_R, unsigned(begin)] - sums[_STEPS_R, unsigned(end + 1)]
    return product * share, total, (1 - phi) ** 2 * squares + phi * share


@inlined
def _hinge(sums: Floats, of_line: float, row: int) -> tuple[float, float, float]:
    """The gain of a hinge x, ⟨x, r⟩ and |x|², about the line."""
    c = unsigned(row)
    squares = sums[_HINGE_SQUARES, c] - sums[_HINGE_T, c] ** 2 * (1 / of_line)
    return sums[_HINGE_R, c] ** 2 / squares if squares > 0 else -np.inf, sums[_HINGE_R, c], squares


@compiled
def _best_shape(
    sums: Floats, of_line: float, n_sloped: int, begin: int, end: int, noise: Noise
) -> tuple[float, int]:
    """The gain less its penalties, and the kind of change."""
    n, width, penalty = sums.shape[1] - 1, end - begin, SHAPE_PENALTY * noise.variance
    step_r, step_total, step_squares = _step(sums, begin, end, noise.phi)
    of_ramp = penalty if width else 0.0
    if n_sloped == 0:
        return step_r**2 / step_squares - of_ramp, STEP

    # Each term's part along the line is projected out.
    step_t = (sums[_STEPS_T, begin] - sums[_STEPS_T, end + 1]) / (width + 1)
    step_squares -= step_t**2 / of_line
    cross = (1 - noise.phi) ** 2 * sums[_HINGE_SUM, end] * (1 - step_total / n)
    cross -= step_t * sums[_HINGE_T, end] / of_line
    of_hinge, hinge_r, hinge_squares = _hinge(sums, of_line, end)
    of_hinge = -np.inf if width else of_hinge
    if n_sloped == _ONLY_BENDS:
        return of_hinge, SLOPE
    of_step, apart = step_r**2 / step_squares, hinge_squares - cross**2 / step_squares
    best, kind = of_step - penalty, BOTH
    if apart > 1e-9 * sums[_HINGE_SQUARES, end]:
        best += (hinge_r - cross * step_r / step_squares) ** 2 / apart
    if n_sloped == 2 and of_step >= best:
        best, kind = of_step, STEP
    if of_hinge >= best:
        best, kind = of_hinge, SLOPE
    return best - of_ramp, kind


@compiled
def _best_place(
    sums: Floats,
    of_line: float,
    n_sloped: int,
    window: tuple[int, int],
    max_ramp: int,
    noise: Noise,
) -> tuple[int, int]:
    """The best sharp change, or the best ramp that grows out of it."""
    n, (first, last), scores = sums.shape[1] - 1, window, sums[_SCORE]
    # The two plain shapes have loops of their own, which vectorise.
    if n_sloped == 0:
        for c in range(first, last + 1):
            product, _, squares = _step(sums, c, c, noise.phi)
            scores[unsigned(c)] = product**2 / squares
    elif n_sloped == _ONLY_BENDS:
        for c in range(first, last + 1):
            scores[unsigned(c)] = _hinge(sums, of_line, c)[0]
    else:
        for c in range(first, last + 1):
            scores[c] = _best_shape(sums, of_line, n_sloped, c, c, noise)[0]
    sharp, peak = first, scores[first]
    for c in range(first, last + 1):
        if scores[unsigned(c)] > peak:
            sharp, peak = c, scores[unsigned(c)]
    begin, end, best = sharp, sharp, -np.inf
    # Widen it, slide it, and move either edge, for as long as that helps.
    for turn in range(_RAMP_MOVES * (n_sloped != _ONLY_BENDS)):
        old_begin, old_end, (of_begin, of_end) = begin, end, _MOVES[turn % len(_MOVES)]
        for shift in range(-max_ramp, max_ramp + 1):
            b, e = old_begin + of_begin * shift // 2, old_end + of_end * shift // 2
            # A ramp twice as long as a piece beside it is a piece itself.
            if first <= b < e <= last and e - b <= min(max_ramp, 2 * b, 2 * (n - e)):
                score = _best_shape(sums, of_line, n_sloped, b, e, noise)[0]
                if score > best:
                    best, begin, end = score, b, e
        if turn == len(_MOVES) - 1 and best < peak - SHAPE_PENALTY * noise.variance / 2:
            break
    return (begin, end) if best > peak else (sharp, sharp)
