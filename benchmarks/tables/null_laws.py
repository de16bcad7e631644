"""The null laws of the calibrated and self-normalised tests. Rebuild after changing either."""

import numpy as np
from scipy import signal

from ustat_accessor.core.methods.calibrated import weigh_evidence
from ustat_accessor.core.methods.one_step import fit_step
from ustat_accessor.core.methods.selfnorm import selfnorm_statistic

from .files import write_table

SEED = 20160
BODY = [0.999, 0.99, 0.95, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005]
TAILS = [*BODY, 0.002, 1e-3, 3e-4, 1e-4, 3e-5]
BATCH = 1000

SELFNORM_SIZES = [10, 12, 15, 20, 30, 50, 70, 100, 140, 200, 350, 650, 2000]
SELFNORM_SERIES = 2_000_000  # for each length up to 200, and fewer beyond

# A longer series has as many cosines as the last, and so the same law.
CALIBRATED_SIZES = [10, 15, 25, 50, 75, 130, 200, 500]
CALIBRATED_SERIES, CALIBRATED_TAILS = 150_000, np.array(TAILS[:-1])
# The nodes of the tilt, and the noise that sets each: an MA(1) coefficient, then AR(1) ones.
TILTS, COEFFICIENTS, WHITE = [-1.0, 0.0, 0.5, 1.5], [-0.5, 0.0, 0.5, 0.8], 1
# The odds of rejecting each, as a share of the nominal ones. Real noise with a little memory often
# has a faint slow component too, and needs the slack.
SHARES = [1.0, 1.0, 0.85, 1.0]
# The nodes' log-quantiles rise above white noise's by at most this, and are fitted at two tails.
MAX_RISE, MATCHED = 1.0, (0.05, 0.002)
# Outside these lengths a simulated series' memory stays in proportion to its length.
MEMORY_LENGTHS = (50, 200)
# The share of skewed and persistent series that may be rejected at 5%.
SKEWED_LEVEL = 0.065


def centred(rows):
    return rows - rows.mean(axis=1, keepdims=True), np.full(len(rows), rows.shape[1])


def selfnorm_quantiles(n, rng):
    count = int(SELFNORM_SERIES * min(1, (200 / n) ** 0.5))
    statistics = [
        selfnorm_statistic(*centred(rng.standard_normal((BATCH, n)))) for _ in range(count // BATCH)
    ]
    return np.log(np.quantile(statistics, 1 - np.array(TAILS)))


def with_memory(innovations, coefficient):
    if coefficient < 0:
        return signal.lfilter([1, coefficient], [1], innovations)
    n = innovations.shape[1]
    coefficient **= np.clip(n, *MEMORY_LENGTHS) / n
    innovations[:, 0] /= np.sqrt(1 - coefficient**2)
    return signal.lfilter([1], [1, -coefficient], innovations)


def null_evidence(batches):
    return np.hstack([weigh_evidence(fit_step(*centred(rows))) for rows in batches])


def calibrated_populations(n, rng):
    """The evidence from each node's noise, and last from the squares of a heavy-tailed AR(1)."""
    shape, count = (BATCH, n), CALIBRATED_SERIES // BATCH
    normal = [
        null_evidence(with_memory(rng.standard_normal(shape), coefficient) for _ in range(count))
        for coefficient in COEFFICIENTS
    ]
    heavy = (with_memory(rng.standard_t(5, shape), COEFFICIENTS[-1]) for _ in range(count // 8))
    return [*normal, null_evidence(centred(rows)[0] ** 2 for rows in heavy)]


def quantile(evidence, rises, tail, share=1.0):
    """That of the log-statistic, less the rise at its tilt."""
    statistic, tilt = evidence
    return np.quantile(
        np.log(statistic) - np.interp(tilt, TILTS, rises), (1 - tail) / (1 - tail + share * tail)
    )


def node_quantiles(populations, rises, tail):
    pairs = zip(populations, SHARES, strict=True)
    return np.array([quantile(evidence, rises, tail, share) for evidence, share in pairs])


def fit_rises(populations, tail):
    """Move each node until its noise has the quantile that white noise has."""
    rises = np.zeros(len(TILTS))
    for _ in range(25):
        found = node_quantiles(populations, rises, tail)
        rises = np.clip(rises + found - found[WHITE], 0, MAX_RISE)
        rises[WHITE:] = np.maximum.accumulate(rises[WHITE:])
    return rises


def calibrated_quantiles(n, rng):
    """The lowest at which the normal noises keep their level, and the skewed one nearly does."""
    *normal, skewed = calibrated_populations(n, rng)
    near, far = (fit_rises(normal, tail) for tail in MATCHED)
    depth = np.interp(-np.log(CALIBRATED_TAILS), -np.log(MATCHED), [0, 1])
    rises = near + depth[:, None] * np.maximum(far - near, 0)
    pairs = zip(rises, CALIBRATED_TAILS, strict=True)
    base = np.array([node_quantiles(normal, rise, tail).max() for rise, tail in pairs])
    base += max(quantile(skewed, near, SKEWED_LEVEL) - base[TAILS.index(MATCHED[0])], 0)
    return base + rises.T


def rebuild(name, sizes, traits, tails, quantiles_for):
    quantiles = []
    for n in sizes:
        quantiles.append(quantiles_for(n, np.random.default_rng([SEED, n])))
        print(f"series of {n}", flush=True)
    rows = np.reshape(quantiles, (-1, len(tails))).round(3)
    if not (np.diff(rows) > 0).all():
        raise RuntimeError(f"The {name} quantiles do not rise. Simulate more series.")
    write_table(name, sizes=sizes, traits=traits, tails=tails, log_quantiles=rows)


def calibrated():
    traits, tails = {"tilt": TILTS}, CALIBRATED_TAILS.tolist()
    rebuild("calibrated", CALIBRATED_SIZES, traits, tails, calibrated_quantiles)


def selfnorm():
    rebuild("selfnorm", SELFNORM_SIZES, {}, TAILS, selfnorm_quantiles)


SECTIONS = {"calibrated": calibrated, "selfnorm": selfnorm}
