"""The options that say which data to use, and the checks that need no data."""

from collections.abc import Hashable, Iterable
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
