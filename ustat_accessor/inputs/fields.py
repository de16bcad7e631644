"""Looks up a table's columns and index levels by name, and groups its rows by them."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..core.numerics.arrays import Ints
from ..messages import listed, shown


def as_list(labels: Any) -> list[Hashable]:
    return list(labels) if isinstance(labels, list | pd.Index | np.ndarray) else [labels]


def field(frame: pd.DataFrame, name: Hashable, argument: str) -> pd.Index:
    """A column or an index level."""
    if name in frame.columns:
        column = frame[name]
        if isinstance(column, pd.DataFrame):
            raise ValueError(
                f"{argument}={shown(name)} matches {column.shape[1]} columns. Give the full label "
                "of one, or rename the duplicates."
            )
        return pd.Index(column, name=name, tupleize_cols=False)
    if name in frame.index.names:
        return frame.index.get_level_values(frame.index.names.index(name))
    raise ValueError(
        f"{argument}={shown(name)} is neither a column nor an index level. The columns are "
        f"{listed(frame.columns)}, and the named levels {listed(filter(None, frame.index.names))}."
    )


def group_numbers(frame: pd.DataFrame, keys: Sequence[Hashable]) -> Ints:
    """For each row, a number that it shares with the rows of the same keys."""
    groups = np.zeros(len(frame), np.int64)
    for key in keys:
        codes, distinct = field(frame, key, "by").factorize(use_na_sentinel=False)
        groups = pd.factorize(groups * len(distinct) + codes)[0]
    return groups
