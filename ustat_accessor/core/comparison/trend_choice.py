"""Whether a series needs slopes on the two sides of a known time.

Slopes double the error of the jump, so the named step has the benefit of the doubt.
`python -m benchmarks.studies compare` shows what that costs either way.
"""

import numpy as np

from ..dependence.student import t_test
from ..numerics.arrays import Bools, Floats
from .sides import SharedNoise

# Chance slopes bring a false jump with them about half the time, so together these may add a
# quarter to an error rate of 5%.
_COMMON_SLOPE, _CHANGE_OF_SLOPE = 0.02, 0.005
# By this much, in squared normal scores, a trend alone must beat a step alone.
# A clear step then loses about 5 points of power.
_MARGIN = 1.5
# To caution a caller who ruled slopes out, the evidence must be this many times stronger.
_CLEAR = 20


def weigh_slopes(noise: SharedNoise, jump_pvalue: Floats) -> tuple[Bools, Bools]:
    """Which series need slopes, and which do not though a trend alone fits better than a step.

    From the noise about the two lines, and the p-value of the jump between them.
    """
    from scipy.special import ndtri

    common, change = _slope_pvalues(noise)
    trend, step = ndtri(common / 2) ** 2, ndtri(jump_pvalue / 2) ** 2
    needed = (common < _COMMON_SLOPE) | (change < _CHANGE_OF_SLOPE) | (trend > step + _MARGIN)
    return needed, ~needed & (trend > step)


def has_clear_slopes(noise: SharedNoise) -> Bools:
    common, change = _slope_pvalues(noise)
    return (_CLEAR * common < _COMMON_SLOPE) | (_CLEAR * change < _CHANGE_OF_SLOPE)


def _slope_pvalues(noise: SharedNoise) -> tuple[Floats, Floats]:
    """For no slope in common, and for no change of slope."""
    slopes = np.array([side.slope for side in noise.sides])
    weights = [side.timing.slope_weights for side in noise.sides if side.timing]
    is_exact = ~noise.varies.any(axis=0) & (slopes != 0).any(axis=0)

    def pvalue(factors: Floats) -> Floats:
        variance = noise.variance([w * f[:, None] for w, f in zip(weights, factors, strict=True)])
        found = t_test((factors * slopes).sum(axis=0), variance, 0.95, noise.unit).pvalue
        return np.where(is_exact, 0.0, found)

    # Weighted by the other side's share of the variance, the slopes' mean is the most precise.
    return pvalue(noise.shares(weights)[::-1]), pvalue(np.ones_like(slopes) * [[-1], [1]])
