"""Reads a date such as "02/03/2026" in the order in which the data write theirs."""

import re
from collections.abc import Hashable
from typing import Any

import pandas as pd
import xarray as xr

NUMBERS_FIRST = re.compile(r"^(\s*)(\d\d?)([-/. ])(\d\d?)(?=\3\d)")


def writes_day_first(data: Any, time: Hashable) -> bool:
    """Whether the time labels, named `time`, came as text with the day before the month."""
    labels = given_labels(data, time)
    if labels is None or labels.dtype.kind not in "OUT":
        return False
    if hasattr(labels, "npartitions"):
        labels = labels.drop_duplicates().compute()
    matches = (NUMBERS_FIRST.match(str(label)) for label in pd.Index(labels).unique())
    return any(match and int(match[2]) > 12 for match in matches)


def month_first(label: Any) -> Any:
    """A day-first date as pandas reads dates. Any other label is left as it is."""
    return NUMBERS_FIRST.sub(r"\1\4\3\2", label) if isinstance(label, str) else label


def given_labels(data: Any, time: Hashable) -> Any:
    if isinstance(data, xr.DataArray | xr.Dataset):
        return data[time].values.ravel() if time in data.coords else None
    if time in list(getattr(data, "columns", ())):
        return data[time]
    if not isinstance(data, pd.Series | pd.DataFrame):
        return None
    return data.index.get_level_values(time if time in data.index.names else -1)
