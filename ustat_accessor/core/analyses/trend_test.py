"""Whether each series' parameter drifts."""

from typing import Any

import numpy as np

from ..data.checksum import sample_values
from ..dependence.long_run_variance import Variance, fit_spectrum
from ..dependence.student import Inference, t_test
from ..numerics.arrays import Array, Floats, Ints
from ..statistic import Statistic
from ..trend.drift import Timing, fit_drift, places_within, times_of_places
from ..trend.level import about_its_level
from ..trend.mann_kendall import mann_kendall
from ..trend.size_correction import size_corrected


def rank_trend(fitted: Statistic, *, level: float, per: float) -> dict[str, Any]:
    """`per` is the time over which a slope is given."""
    sample, tested = fitted.sample, np.flatnonzero(fitted.lengths)
    values, times = sample_values(sample, offsets=False)[:, 0], times_of_places(sample)
    times -= times[:, :1].copy()  # or NumPy would copy them all
    n_series = len(values)
    if len(tested) < n_series:
        values, times = values[tested], times[tested]
    found = mann_kendall(values, times, fitted.lengths[tested], level)

    def for_all(rows: Floats, blank: float = np.nan) -> Floats:
        if len(tested) == n_series:
            return rows
        spread = np.full((n_series, *rows.shape[1:]), blank)
        spread[tested] = rows
        return spread

    inference = Inference(*map(for_all, found.inference))
    return _reported(inference, fitted, per) | {
        "tau": for_all(found.tau),
        "scores": for_all(found.scores, 0.0),
        "residuals": for_all(found.residuals, 0.0),
    }


def drift_test(fitted: Statistic, *, level: float, per: float) -> dict[str, Any]:
    fitted = about_its_level(fitted)
    timing = Timing.of(times_of_places(fitted.sample), places_within(fitted.sample))
    drift = fit_drift(fitted, timing)
    scores = np.where(fitted.lengths[:, None] > 0, drift.scores, 0.0)
    variance = slope_variance(scores, timing, fitted.lengths)
    inference = t_test(
        drift.slope, size_corrected(variance, fitted.lengths, "mean"), level, drift.unit
    )
    return _reported(inference, fitted, per) | {"status": fitted.status, "scores": scores}


def slope_variance(scores: Floats, timing: Timing, lengths: Ints) -> Variance:
    """Of the least-squares slope, from the residuals about it."""
    weights = timing.slope_weights
    variance, degrees = fit_spectrum(scores, lengths, weights).contrast_variance(weights, lengths)
    is_line = ~scores.any(axis=1)
    return Variance(np.where(is_line, 0.0, variance), np.where(is_line, lengths - 2, degrees))


def _reported(inference: Inference, fitted: Statistic, per: float) -> dict[str, Array]:
    """A degenerate series has a slope of 0, and nothing to test it by."""
    slope, lower, upper, statistic, pvalue = np.where(fitted.lengths > 0, inference, np.nan)
    slope[(fitted.lengths == 0) & np.isfinite(fitted.estimate)] = 0.0
    limits = {"lower": lower * per, "upper": upper * per}
    return {"statistic": statistic, "pvalue": pvalue, "slope": slope * per, **limits}
