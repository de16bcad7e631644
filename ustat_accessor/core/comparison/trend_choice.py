"""Whether a series needs slopes on the two sides of a known time.

Slopes double the error of the jump, so the named step has the benefit of the doubt.
`python -m benchmarks.studies compare` shows what that costs either way.
"""

import numpy as np

from ..noise.student import judge
from ..numerics.arrays import Bools, Floats
from .noise import SharedNoise

# Chance slopes bring a false jump with them about half the time, so together these may add a
# quarter to an error rate of 5%.
_COMMON_SLOPE, _CHANGE_OF_SLOPE = 0.02, 0.005
# By this much, in squared normal scores, a trend alone must beat a step alone: Akaike's price.
_MARGIN = 2.0


def has_slopes(noise: SharedNoise, jump_pvalue: Floats) -> Bools:
    """From the noise about the two lines, and the p-value of the jump between them."""
    from scipy.special import ndtri

    slopes = np.array([side.slope for side in noise.sides])
    weights = [side.timing.slope_weights for side in noise.sides if side.timing]

    def pvalue(factors: Floats) -> Floats:
        variance = noise.variance([w * f[:, None] for w, f in zip(weights, factors, strict=True)])
        return judge((factors * slopes).sum(axis=0), variance, 0.95, noise.unit).pvalue

    # Weighted by the other side's share of the variance, the slopes' mean is the most precise.
    common = pvalue(noise.shares(weights)[::-1])
    change = pvalue(np.ones_like(slopes) * [[-1], [1]])
    beats_step = ndtri(common / 2) ** 2 > ndtri(jump_pvalue / 2) ** 2 + _MARGIN
    is_exact = ~noise.varies.any(axis=0) & (slopes != 0).any(axis=0)
    return (common < _COMMON_SLOPE) | (change < _CHANGE_OF_SLOPE) | beats_step | is_exact
