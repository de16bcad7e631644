"""The calibrated interval: Student's, for the mean of autocorrelated influence values.

Each half-width is t·σ/√n, where the long-run variance σ² and the degrees of freedom of t come from
`dependence`. On the side of a long tail, t gains the Cornish-Fisher term |κ|(2t² + 1)/6, where κ is
the skewness of the mean, as in Johnson (1978). See docs/mathematics/tests.md.
"""

import numpy as np

from ..dependence.long_run_variance import fit_spectrum
from ..numerics.arrays import Floats, Ints

# The expansion for skewness is a local one: it may widen one side by this share at most.
MAX_STRETCH = 0.75


def calibrated_interval(
    influence: Floats, lengths: Ints, level: float
) -> tuple[Floats, Floats, Floats]:
    """The half-widths below and above the estimate, and its standard error."""
    from scipy.special import stdtrit

    with np.errstate(all="ignore"):
        unit = np.abs(influence).max(axis=1)
        rows = influence / unit[:, None]  # so that no power overflows
        long_run, degrees = fit_spectrum(rows, lengths).long_run_variance()
        std_error, squares = np.sqrt(long_run / lengths), rows * rows
        variance = squares.sum(axis=1) / lengths
        skewness = (squares * rows).sum(axis=1) / (lengths * variance**2) * std_error
        # Large values that come in runs skew a mean more, and show less of it in one sample.
        skewness *= 2 - np.minimum(variance / long_run, 1)
    quantile = -stdtrit(degrees, (1 - level) / 2)
    # Skewed values that miss their long tail give a low estimate and a low standard error at
    # once, so that side gains the first term of the Cornish-Fisher expansion.
    stretch = skewness * (2 * quantile**2 + 1) / 6
    below = quantile + np.clip(-stretch, 0, MAX_STRETCH * quantile)
    above = quantile + np.clip(stretch, 0, MAX_STRETCH * quantile)
    return below * std_error * unit, above * std_error * unit, std_error * unit
