"""Small helpers for errors and warnings."""

import inspect
import itertools
import numbers
import warnings
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

_PACKAGE = str(Path(__file__).parent / "_")[:-1]


def warn(message: str) -> None:
    """Issue a UserWarning that points at the caller's own line."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


def shown(label: Any) -> str:
    """A label as its owner would type it."""
    if isinstance(label, np.number | np.str_):
        label = label.item()
    return repr(label) if isinstance(label, str) else str(label)


def listed(labels: Iterable[Any], most: int = 8) -> str:
    first = [shown(label) for label in itertools.islice(labels, most + 1)]
    return ", ".join(first[:most] + ["..."] * (len(first) > most)) or "none"


def require_choice(
    argument: str, value: Any, choices: Collection[str], hints: Mapping[str, str] | None = None
) -> None:
    if isinstance(value, str) and value in choices:
        return
    hint = (hints or {}).get(value, "") if isinstance(value, str) else ""
    raise ValueError(
        f"`{argument}` must be one of {listed(choices)}; got {value!r}. {hint}".strip()
    )


def require_share(argument: str, value: Any) -> None:
    """A level or an error rate."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and 0 < value < 1):
        hint = f" For {value:g}%, use {value / 100:g}." if is_number and 1 <= value < 100 else ""
        raise ValueError(f"`{argument}` must lie strictly between 0 and 1; got {value!r}.{hint}")


def require_count(argument: str, value: Any, least: int, most: int | None = None) -> None:
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not is_whole or value < least or (most is not None and value > most):
        limits = f"of at least {least}" if most is None else f"from {least} to {most:,}"
        raise ValueError(f"`{argument}` must be an integer {limits}; got {value!r}.")
