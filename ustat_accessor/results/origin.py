"""How a result's data were read, so that they can be read in the same way again."""

import json
from typing import Any

import xarray as xr

from ..core.kernels import Kernel, kernel_named
from ..inputs import Selection


def recorded_kernel(result: xr.Dataset) -> Kernel | None:
    """The result's kernel, unless it was a custom one."""
    if result.attrs.get("kernel_source") == "custom":
        return None
    return kernel_named(result.attrs.get("kernel", ""))


def recorded_selection(result: xr.Dataset, data: Any, other: Any) -> Selection:
    """All but `pairs`, which the result's coordinates hold, and `nan_policy`."""
    if (result.attrs.get("kernel_takes") == "other") != (other is not None):
        raise ValueError(
            "The result pairs the data with a second object. Pass it again as other=."
            if other is None
            else "The result was made without `other`. Leave it out."
        )
    recorded = json.loads(result.attrs.get("selection", "{}"))
    return Selection(**{name: _as_given(v, data) for name, v in recorded.items()}, other=other)


def _as_given(option: Any, data: Any) -> Any:
    """JSON writes the tuple that labels a MultiIndex column as it writes a list of labels."""
    if not isinstance(option, list):
        return option
    labels = [tuple(label) if isinstance(label, list) else label for label in option]
    return tuple(labels) if tuple(labels) in list(getattr(data, "columns", ())) else labels
