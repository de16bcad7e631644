"""python -m benchmarks.studies [section ...] prints the simulated tables of the manual."""

from ..command import run_sections
from . import change_points, methods, panels, paper

SECTIONS = {
    "paper": paper.reproduce,
    "level": methods.level,
    "power": methods.power,
    "grid": methods.grid,
    "limits": methods.limits,
    "coverage": methods.coverage,
    "warning": methods.warning,
    "changes-level": change_points.null,
    "changes-power": change_points.detection,
    "changes-intervals": change_points.intervals,
    "changes-peers": change_points.peers,
    "changes-limits": change_points.limits,
    "panel-level": panels.level,
    "panel-power": panels.power,
    "discoveries": panels.discoveries,
}

if __name__ == "__main__":
    run_sections(__doc__, SECTIONS)
