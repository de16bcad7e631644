"""Tables and columns of polars and Arrow as pandas objects, with their integers exact.

Their own `to_pandas` turns integers into floats if one is missing, which rounds those beyond 2⁵³,
and it cannot convert integers of 128 bits at all.
"""

from typing import Any

import numpy as np
import pandas as pd

from ..core.data.block import EXACT_INTEGER_LIMIT


def to_pandas(data: Any) -> Any:
    """Anything else that has a `to_pandas` method is left to it."""
    library = type(data).__module__.partition(".")[0]
    if library == "polars" and hasattr(data, "get_columns"):
        columns = dict(zip(data.columns, data.get_columns(), strict=True))
        data = data.cast({name: float for name, column in columns.items() if _is_128(column)})
    elif library == "pyarrow" and hasattr(data, "column_names"):
        columns = dict(zip(data.column_names, data.columns, strict=True))
    elif library in ("polars", "pyarrow"):
        return _exact((data.cast(float) if _is_128(data) else data).to_pandas(), data)
    else:
        return data.to_pandas()
    frame = data.to_pandas()
    if frame.columns.is_unique:  # duplicates are refused later
        for name, column in columns.items():
            if _is_wide(column) and name in frame.columns and frame[name].dtype.kind == "f":
                frame[name] = _exact(frame[name], column)
    return frame


def _exact(converted: pd.Series, column: Any) -> pd.Series:
    if not (_is_wide(column) and converted.dtype.kind == "f"):
        return converted
    if not (_is_128(column) or (converted.abs() >= EXACT_INTEGER_LIMIT).any()):
        return converted
    integers = column.to_list() if hasattr(column, "to_list") else column.to_pylist()
    present = [value for value in integers if value is not None] or [0]
    limits = np.iinfo(np.int64)
    fits = limits.min <= min(present) and max(present) <= limits.max
    return pd.Series(integers, converted.index, "Int64" if fits else object, converted.name)


def _type_name(column: Any) -> str:
    return str(column.dtype if hasattr(column, "dtype") else getattr(column, "type", "")).lower()


def _is_wide(column: Any) -> bool:
    return _type_name(column) in ("int64", "uint64") or _is_128(column)


def _is_128(column: Any) -> bool:
    return _type_name(column) in ("int128", "uint128")
