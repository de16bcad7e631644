"""Which series are too persistent or too short for the paper's methods, by simulation.

`python -m benchmarks.tables persistence_limits` writes the thresholds.
"""

import numpy as np

from ..diagnostics import Allowance
from ..null_tables import read_table
from ..numerics.arrays import Array, Ints

# A series at the limit is flagged one time in a hundred: the normal law's 99% point.
_MARGIN = 2.33


def simulated_allowance(verb: str, method: str, lengths: Ints) -> Allowance:
    """Past it, the rate of false alarms, or of missed parameters, is off by more than double."""
    thresholds, n = read_table("persistence_limits")[verb], np.maximum(lengths, 1)
    chance = np.exp(_along_sizes(n, np.log(thresholds["chance"])))
    harmful = 1 - np.exp(_along_sizes(n, np.log1p(-np.array(thresholds["methods"][method]))))
    clearly = harmful + _MARGIN * np.sqrt((1 - harmful**2) / n)  # Bartlett's standard error
    # Where nothing is harmless, the method misses its level even on independent data.
    return Allowance(persistence=np.where(harmful > 0, np.maximum(clearly, chance), 0.0))


def _along_sizes(n: Ints, log_values: Array) -> Array:
    """Interpolate. Past the study, values fall as 1/√n, as does the reach of the bandwidth."""
    log_n, log_sizes = np.log(n), np.log(read_table("persistence_limits")["sizes"])
    return np.interp(log_n, log_sizes, log_values) - np.maximum(log_n - log_sizes[-1], 0) / 2
