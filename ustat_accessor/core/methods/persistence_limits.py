"""Which series are too persistent or too short for the paper's methods, by simulation.

`python -m benchmarks.tables persistence_limits` writes the thresholds.
"""

import functools

import numpy as np

from ..diagnostics import Allowance
from ..null_tables import read_table
from ..numerics.arrays import Array, Ints

# A series at the limit is flagged one time in a hundred: the normal law's 99% point.
_MARGIN = 2.33


def simulated_allowance(verb: str, method: str, lengths: Ints) -> Allowance:
    """Past it, the rate of false alarms, or of missed parameters, is off by more than double."""
    n = np.maximum(lengths, 1)
    log_n, (log_sizes, log_chance, log_harmless) = np.log(n), _log_table(verb, method)
    # Past the study, values fall as 1/√n, as does the reach of the bandwidth.
    beyond = np.maximum(log_n - log_sizes[-1], 0) / 2
    chance = np.exp(np.interp(log_n, log_sizes, log_chance) - beyond)
    harmful = 1 - np.exp(np.interp(log_n, log_sizes, log_harmless) - beyond)
    clearly = harmful + _MARGIN * np.sqrt((1 - harmful**2) / n)  # Bartlett's standard error
    # Where nothing is harmless, the method misses its level even on independent data.
    return Allowance(persistence=np.where(harmful > 0, np.maximum(clearly, chance), 0.0))


@functools.cache
def _log_table(verb: str, method: str) -> Array:
    """By size: the size, the autocorrelation that chance gives, and 1 less the harmful one."""
    table = read_table("persistence_limits")
    harmless = 1 - np.array(table[verb]["methods"][method])
    return np.log([table["sizes"], table[verb]["chance"], harmless])
