"""Steps from an estimate to a confidence limit that stay inside the parameter's range."""

import math

import numpy as np

from .arrays import Floats

# A longer step up a log scale goes on along the tangent, or sparse data would get absurd limits.
MAX_LOG_STEP = 1.0


def step_within(start: Floats, step: Floats, bounds: tuple[float, float]) -> Floats:
    """Take a step on the scale that maps the range onto the line: as it is, log or logit."""
    from scipy.special import expit

    low, high = bounds
    if math.isinf(low):
        return start + step
    # An estimate on a bound gives infinities here, and the step as it is stands in for them.
    with np.errstate(all="ignore"):
        if math.isinf(high):
            log_factor = step / (start - low)
            within = np.minimum(log_factor, MAX_LOG_STEP)
            end = low + (start - low) * np.exp(within) * (1 + log_factor - within)
        else:
            odds, slope = (start - low) / (high - start), 1 / (start - low) + 1 / (high - start)
            end = low + (high - low) * expit(np.log(odds) + step * slope)
    return np.where((low < start) & (start < high), end, np.clip(start + step, low, high))
