"""The public functions: signatures, docstrings and argument checks."""

from .changes import change_points, change_test, panel_test, process
from .estimates import bandwidth, conf_int, estimate, pseudo_observations

__all__ = [
    "bandwidth",
    "change_points",
    "change_test",
    "conf_int",
    "estimate",
    "panel_test",
    "process",
    "pseudo_observations",
]
