"""The public functions: signatures, docstrings and argument checks."""

from .bandwidth import bandwidth
from .change_points import change_points
from .change_test import change_test
from .compare import compare
from .conf_int import conf_int
from .estimate import estimate
from .events import events
from .monitor import monitor
from .panel_test import panel_test
from .process import process
from .pseudo_observations import pseudo_observations
from .regimes import regimes
from .rolling import rolling
from .scan import scan
from .trend_test import trend_test
from .update import update

__all__ = [
    "bandwidth",
    "change_points",
    "change_test",
    "compare",
    "conf_int",
    "estimate",
    "events",
    "monitor",
    "panel_test",
    "process",
    "pseudo_observations",
    "regimes",
    "rolling",
    "scan",
    "trend_test",
    "update",
]
