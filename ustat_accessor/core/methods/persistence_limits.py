"""Which series are too persistent or too short for the paper's methods, by simulation.

`python -m benchmarks.tables reliability` writes the thresholds.
"""

import numpy as np

from ..null_tables import read_table
from ..numerics.arrays import Array, Bools

# At most this share of independent series, and of independent panels, is flagged.
CHANCE = 0.002
# No run of luck takes an independent series to this multiple of the chance threshold.
_BEYOND_DOUBT = 1.7


def misses_level(verb: str, method: str, persistence: Array, n_obs: Array) -> Bools:
    """Where the rate of false alarms, or of missed parameters, is off by more than double.

    A few flags in a large panel are chance, so the arrays must hold all of its series.
    """
    from scipy.special import bdtrc

    thresholds = read_table("reliability")[verb]
    if method not in thresholds["methods"]:
        return np.zeros(np.shape(persistence), bool)
    log_n = np.log(np.maximum(n_obs, 1))
    chance = np.exp(_along_sizes(log_n, np.log(thresholds["chance"])))
    harmful = 1 - np.exp(_along_sizes(log_n, np.log1p(-np.array(thresholds["methods"][method]))))
    flagged = persistence > np.maximum(harmful, chance)
    count, tested = np.count_nonzero(flagged), np.count_nonzero(~np.isnan(persistence))
    if 0 < count < tested and bdtrc(count - 1, tested, CHANCE) > CHANCE:
        flagged &= persistence > _BEYOND_DOUBT * chance
    # At these lengths the method misses its level even on independent data.
    return np.asarray(flagged | ((harmful <= 0) & ~np.isnan(persistence)))


def _along_sizes(log_n: Array, log_values: Array) -> Array:
    """Interpolate. Past the study, values fall as 1/√n, as does the reach of the bandwidth."""
    log_sizes = np.log(read_table("reliability")["sizes"])
    return np.interp(log_n, log_sizes, log_values) - np.maximum(log_n - log_sizes[-1], 0) / 2
