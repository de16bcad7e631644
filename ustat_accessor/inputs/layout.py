"""Infers `by` and `values` for a table that comes without them."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import pandas as pd

from .fields import field
from .frames import as_frame
from .selection import Selection
from .time.detection import names_time
from .time.parsing import holds_dates


def with_layout(data: Any, selection: Selection) -> tuple[Selection, list[Hashable]]:
    """The selection with `by` and `values` filled in, and the columns of text that it leaves out.

    Where the table does not show them clearly they stay as given, and reading it names the cure.
    """
    if isinstance(data, pd.Series) and selection.values is None:
        if data.index.nlevels == 1:  # so it has no keys
            return selection, []
        return replace(with_layout(as_frame(data)[0], selection)[0], values=None), []
    if not isinstance(data, pd.DataFrame) or not data.columns.is_unique or data.empty:
        return selection, []
    if isinstance(data.columns, pd.MultiIndex) or not isinstance(selection.time, Hashable):
        return selection, []
    texts = [name for name, dtype in data.dtypes.items() if _is_text(data, name, dtype)]
    texts = [name for name in texts if name != selection.time]
    if selection.by is None:
        times = _times(data, selection.time)
        if times is not None and (found := _keys(data, times, texts, selection)):
            time = selection.time if holds_dates(times) else times.name
            selection = replace(selection, time=time, by=found)
        elif times is None or not times.dropna().is_unique:
            return selection, []  # its text may be keys
        elif times.name in data.columns and texts:
            selection = replace(selection, time=times.name)
    keys = selection.by if isinstance(selection.by, list) else [selection.by]
    left_out = [name for name in texts if name not in keys]
    if selection.values is not None or not left_out:
        return selection, []
    numeric = [name for name, dtype in data.dtypes.items() if dtype.kind in "biuf"]
    values = [name for name in numeric if name not in (*keys, selection.time)]
    return (replace(selection, values=values), left_out) if values else (selection, [])


def _is_text(data: pd.DataFrame, name: Hashable, dtype: Any) -> bool:
    """Words, and neither dates nor numbers that were read as text."""
    if dtype.kind in "biufcmM":
        return False
    column = data[name].dropna().astype(object)
    if pd.api.types.infer_dtype(column) != "string" or holds_dates(data[name]):
        return False
    return not column.iloc[:1000].str.fullmatch(r"[-+$€£ ]*\d[\d.,eE+ ]*%?").any()


def _times(data: pd.DataFrame, time: Hashable | None) -> pd.Index | None:
    if time is not None:
        return field(data, time, "time")
    levels = [data.index.get_level_values(n) for n in range(data.index.nlevels)]
    columns = [pd.Index(data[name]) for name, dtype in data.dtypes.items() if dtype.kind in "OMU"]
    dated = list(filter(holds_dates, levels)) or list(filter(holds_dates, columns))
    if not dated:
        numeric = [pd.Index(data[name]) for name, t in data.dtypes.items() if t.kind in "iuf"]
        dated = [labels for labels in (*levels, *numeric) if names_time(labels.name)]
    return dated[0] if len(dated) == 1 else None


def _keys(
    data: pd.DataFrame, times: pd.Index, texts: list[Hashable], selection: Selection
) -> list[Hashable] | None:
    """The fewest columns or levels that tell apart the rows of each time."""
    n_times = times.nunique()
    # A few repeated times are a fault in a wide table, and no sign of a long one.
    if 2 * len(times) < 3 * n_times:
        return None
    levels = [name for name in data.index.names if name is not None and name != times.name]
    named = [*levels, *texts]
    measured = selection.values if isinstance(selection.values, list) else [selection.values]
    codes = [
        name
        for name, dtype in data.dtypes.items()
        if (dtype.kind in "iu" or isinstance(dtype, pd.CategoricalDtype))
        and name not in (times.name, *measured, *texts)
    ]
    # Each key names several rows, which a remark or a measurement does not.
    most = 2 * times.value_counts().max()
    columns = {name: field(data, name, "by") for name in (*named, *codes)}
    usable = [name for name, column in columns.items() if 1 < column.nunique() <= most]
    choices = [[name] for name in usable] + [[name for name in usable if name in named], usable]
    for keys in choices:
        if keys and pd.MultiIndex.from_arrays([times, *(columns[k] for k in keys)]).is_unique:
            return keys
    return None
