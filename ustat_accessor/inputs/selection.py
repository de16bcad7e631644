"""The options that say which data to use, and the checks that need no data."""

import json
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ..core.kernels import Kernel
from .fields import as_list


@dataclass(frozen=True)
class Selection:
    """The options that say where the time axis, the series and the pairs are."""

    time: Hashable | None = None
    by: Any = None
    values: Any = None
    pairs: Iterable[Any] | None = None
    other: Any = None
    across: Hashable | None = None
    nan_policy: str = "omit"


def recorded_selection(
    attributes: Mapping[Any, Any], data: Any, other: Any = None, **given: Any
) -> Selection:
    """The `time`, `by`, `values` and `across` that a result's attributes say its verb was given.

    Any that is `given` now, and not None, takes the place of the recorded one.
    """
    recorded = json.loads(attributes.get("selection", "{}"))
    options = {name: _as_given(option, data) for name, option in recorded.items()}
    options |= {name: option for name, option in given.items() if option is not None}
    return Selection(**options, other=other)


def _as_given(option: Any, data: Any) -> Any:
    """JSON writes the tuple that labels a MultiIndex column as it writes a list of labels."""
    if not isinstance(option, list):
        return option
    labels = [tuple(label) if isinstance(label, list) else label for label in option]
    return tuple(labels) if tuple(labels) in list(getattr(data, "columns", ())) else labels


def require_labels(selection: Selection) -> None:
    given = {"time": [selection.time], "across": [selection.across]}
    given |= {"by": as_list(selection.by), "values": as_list(selection.values)}
    for name, labels in given.items():
        if unusable := [label for label in labels if not isinstance(label, Hashable)]:
            takes = "a label or a list of labels" if name in ("by", "values") else "one label"
            raise TypeError(
                f"`{name}` takes {takes}; got a {type(unusable[0]).__name__}. Put what it should "
                "name in a column, index level or coordinate, and pass that name."
            )


def require_options_to_fit(kernel: Kernel, selection: Selection) -> None:
    given = [name for name in ("pairs", "other", "across") if getattr(selection, name) is not None]
    if given and kernel.variables == 1:
        raise ValueError(
            f"`{given[0]}` is for kernels that combine series, and {kernel.name!r} takes each on "
            f"its own. Leave `{given[0]}` out, or use 'kendall' or 'covariance'."
        )
    if "other" in given and len(given) > 1:
        given.remove("other")
        raise ValueError(f"Pass either `other` or `{given[0]}`: each says what to pair.")
    if "pairs" in given and kernel.variables == "all":
        raise ValueError(
            f"The {kernel.name!r} kernel takes all series jointly, so it has no `pairs`. Select "
            "the columns first, or use 'kendall'."
        )
