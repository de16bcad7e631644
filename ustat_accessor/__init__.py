"""Which of many time series changed, when, and how sure that is.

Importing this package adds ``.ustat`` to pandas and xarray objects. Each of its verbs is also a
function here that takes the data first.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from . import accessors as _accessors  # noqa: F401  (registers .ustat)
from ._version import __version__ as __version__
from .core.kernels import autocopula, autocovariance, custom_kernel, quantile
from .results.summary import summary
from .verbs import (
    bandwidth,
    change_points,
    change_test,
    compare,
    conf_int,
    estimate,
    events,
    monitor,
    panel_test,
    process,
    pseudo_observations,
    regimes,
    rolling,
    scan,
    trend_test,
    update,
)

if TYPE_CHECKING:
    from . import simulate

__all__ = [
    "autocopula",
    "autocovariance",
    "bandwidth",
    "change_points",
    "change_test",
    "compare",
    "conf_int",
    "custom_kernel",
    "estimate",
    "events",
    "monitor",
    "panel_test",
    "process",
    "pseudo_observations",
    "quantile",
    "regimes",
    "rolling",
    "scan",
    "simulate",
    "summary",
    "trend_test",
    "update",
]


def __getattr__(name: str) -> ModuleType:
    # `simulate` imports SciPy, which would more than double the time to import this package.
    if name == "simulate":
        return importlib.import_module(f"{__name__}.simulate")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
