"""python -m benchmarks.tables [table ...] rewrites ustat_accessor/core/null_tables/*.json."""

from ..command import run_sections

if __name__ == "__main__":
    run_sections(__doc__, __package__)
