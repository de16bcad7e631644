"""python -m benchmarks.studies [section ...] prints the simulated tables of the manual."""

from ..command import run_sections

if __name__ == "__main__":
    run_sections(__doc__, __package__)
