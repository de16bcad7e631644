"""python -m benchmarks.tables [table ...] rewrites ustat_accessor/core/tables/*.json."""

from ..command import run_sections
from . import null_laws, reliability, support

TABLES = {
    "calibrated": null_laws.calibrated,
    "selfnorm": null_laws.selfnorm,
    "support": support.rebuild,
    "reliability": reliability.rebuild,
}

if __name__ == "__main__":
    run_sections(__doc__, TABLES)
