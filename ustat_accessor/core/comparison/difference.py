"""The interval and p-value for the difference of two estimates that have a bounded range.

A spread's error grows with its size, and a correlation's shrinks near ±1. So each side gets limits
on the scale that evens that out. A half-width of the difference is then √(a² + b²), where a and b
are the sides' half-widths that push it that way (Zou and Donner 2008). The p-value is the level at
which that interval reaches zero.
"""

import numpy as np

from ..dependence.student import Inference, critical_value, two_sided_pvalue
from ..numerics.arrays import Floats
from ..numerics.bounded_steps import step_within

_HALVINGS = 48
# The statistic is sought within this many octaves of the difference over its standard error.
_OCTAVES = 16.0


def compare_estimates(
    values: Floats, errors: Floats, degrees: Floats, level: float, bounds: tuple[float, float]
) -> Inference:
    """`values` and their standard `errors` have a row for before, and one for after."""
    difference = values[1] - values[0]

    def half_width(signed_errors: Floats) -> Floats:
        steps = errors * signed_errors * np.array([[-1], [1]])
        return np.hypot(*(step_within(values, steps, bounds) - values))

    statistic = np.where(difference == 0, 0.0, difference / np.hypot(*errors))
    if np.isfinite(bounds[0]):
        octaves = np.zeros(len(difference))
        for halving in range(1, _HALVINGS):
            falls_short = half_width(-statistic * np.exp2(octaves)) < np.abs(difference)
            octaves += np.where(falls_short, _OCTAVES, -_OCTAVES) / 2**halving
        statistic *= np.exp2(octaves)
    reach = critical_value(level, degrees)
    lower, upper = difference - half_width(-reach), difference + half_width(reach)
    return Inference(difference, lower, upper, statistic, two_sided_pvalue(statistic, degrees))
