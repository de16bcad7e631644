"""Signs in a series that its result may mislead.

`python -m benchmarks.tables cautions` sets the constants that are marked "fitted".
"""

from .flags import NO_CAUTION, Allowance, Caution, find_cautions, one_per_cause

__all__ = ["NO_CAUTION", "Allowance", "Caution", "find_cautions", "one_per_cause"]
