"""The calibrated test: a CUSUM, studentised by the long-run variance about the likeliest step.

With C_k the sum of the first k centred influence values,

    T = (mean of C_k⁴)^¼ / (σ √n).

σ² is the geometric mean of the long-run variance's posterior, from the slow cosines of the step's
residuals (`dependence`). The p-value comes from simulated quantiles of T, by n and by how
autocorrelated the residuals look. The test is our own; see docs/mathematics/tests.md.

Any change here, or to the spectra, needs a new table: python -m benchmarks.tables calibrated
"""

from typing import NamedTuple

import numpy as np

from ..dependence.cosines import MAX_COSINES, count_cosines, slow_cosines
from ..dependence.long_run_variance import fit_cosines
from ..dependence.spectra import spectra
from ..null_tables.null_law import null_law
from ..numerics.arrays import Floats, Ints
from ..numerics.compiled import compiled
from .one_step import OneStep, fit_step, step_cosines
from .studentised import EXACT, bound_by_chance

WHITE = 0  # its place among the spectra
# To a test, a slow component under white noise is this much likelier than `spectra` has it, as in
# the real noise of `python -m benchmarks.studies season_real`. But one that is slower than
# this cosine is more like a change.
SLOW_ODDS, SLOWEST_POLE = 4, 3
# The long-run variance is at most this many times the residuals' largest squared cosine, or a step
# with a soft edge would pass for smooth noise. `python -m benchmarks.tables caps` sets it.
CEILING = 3


class Evidence(NamedTuple):
    statistic: Floats  # the CUSUM norm over a long-run standard deviation
    tilt: Floats  # the log of the long-run variance over the cosines' mean variance


def calibrated_test(centred: Floats, lengths: Ints) -> tuple[Floats, Floats]:
    """The statistic and its p-value."""
    evidence = weigh_evidence(fit_step(centred, lengths))
    return evidence.statistic, calibrated_pvalue(evidence, centred, lengths)


def calibrated_pvalue(evidence: Evidence, centred: Floats, lengths: Ints) -> Floats:
    pvalue = null_law("calibrated").pvalue(evidence.statistic, lengths, evidence.tilt)
    return bound_by_chance(pvalue, centred, lengths)


def weigh_evidence(step: OneStep) -> Evidence:
    """The long-run variance is the posterior's geometric mean."""
    cosines, counts = slow_cosines(step.residuals, step.lengths), count_cosines(step.lengths)
    posterior = fit_cosines(cosines, counts, step_cosines(step.split, step.lengths))
    unevenness, floor = np.full((2, len(step.lengths)), np.nan)
    _weigh_squares(step.residuals, step.lengths, unevenness, floor)
    grid = spectra()
    has_slow_part = np.isfinite(grid.poles) & np.isfinite(grid.zeros)
    odds = np.where(has_slow_part, SLOW_ODDS * np.minimum(grid.poles / SLOWEST_POLE, 1) ** 2, 1)
    weights = posterior.weights * odds
    # The CUSUM of a wandering series feels its first cosine, and nothing slower.
    reach = np.minimum(2 * grid.variances[0], 1)
    floor = np.maximum(floor, EXACT)
    logs = np.log(np.fmax(posterior.scales * reach * unevenness[:, None], floor[:, None]))
    # A step without any noise has no posterior, and only the floor to measure it by.
    tilt = np.nan_to_num((weights * logs).sum(axis=1) / weights.sum(axis=1) - logs[:, WHITE])
    ceiling = np.maximum(CEILING * (cosines * cosines).max(axis=1), floor)
    variance = np.minimum(np.exp(logs[:, WHITE] + tilt), ceiling)
    return Evidence(step.cusum_norm / np.sqrt(variance), tilt)


@compiled
def _weigh_squares(residuals: Floats, lengths: Ints, unevenness: Floats, floor: Floats) -> None:
    """Two ways in which the residuals' sizes affect the CUSUM.

    `unevenness` is the factor by which an uneven spread scales its mean square. `floor` is what
    the values within the fastest cosine's period of an end add to it, however calm the rest: to
    the cosines, an outlier there is one with the step.
    """
    for s in range(len(lengths)):
        n = lengths[s]
        if n == 0:
            continue
        row, plain, weighted, at_ends = residuals[s], 0.0, 0.0, 0.0
        for i in range(n):
            squared, place = row[i] * row[i], (i + 0.5) / n
            plain += squared
            weighted += squared * (2 - 6 * place * (1 - place))
        for i in range(-(-2 * n // MAX_COSINES)):
            at_ends += row[i] * row[i] + row[n - 1 - i] * row[n - 1 - i]
        unevenness[s], floor[s] = weighted / plain, 2 * at_ends / n
