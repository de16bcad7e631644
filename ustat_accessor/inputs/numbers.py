"""Columns and arrays of any numeric type as plain NumPy values with their units."""

import decimal
import math
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..core.data.block import EXACT_INTEGER_LIMIT
from ..core.numerics.arrays import Array
from ..messages import listed, shown
from .time.parsing import holds_durations

_SELECT = "Select the numeric columns or variables (for example data.select_dtypes('number'))"
_CURES = {
    "text": (
        f"{_SELECT}. Numbers stored as text are never guessed at: convert them with pd.to_numeric, "
        "or read the file with decimal=, thousands= or na_values=. A column of time labels is "
        "named with time=, and a column of keys with by=."
    ),
    "categories": f"{_SELECT}, convert with .astype(float), or name a column of keys with by=.",
    "complex numbers": "Take the part to analyse first: np.real, np.imag or np.abs.",
    "dates or durations": f"{_SELECT}, convert them to numbers, or name the time axis with time=.",
}
SECOND = "second"
# In the singular, which xarray does not decode as durations when it reads a result back.
DURATION_CODES: dict[str, Any] = {
    **{"day": "D", "hour": "h", "minute": "m", SECOND: "s"},
    **{"millisecond": "ms", "microsecond": "us", "nanosecond": "ns"},
}
_DURATIONS = re.compile(f"({'|'.join(DURATION_CODES)})s")


class NotNumbersError(TypeError, ValueError):
    """Both, because it is the type of some data and the value of an argument that are wrong."""

    def __init__(self, what: str, kind: str, example: Any = None) -> None:
        such_as = "" if example is None else f", such as {shown(example)}"
        super().__init__(f"{what} holds {kind}{such_as}, not real numbers. {_CURES[kind]}")
        self.what, self.kind, self.example = what, kind, example

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.what, self.kind, self.example)


def array_numbers(array: Any, what: str, unit: str = SECOND) -> Any:
    """Check a NumPy or dask array. Missing values become NaN, and durations counts of `unit`."""
    if any(map(math.isnan, array.shape)):
        raise ValueError(
            f"{what} is lazy and its chunk sizes are unknown, as after boolean indexing. Call "
            ".compute_chunk_sizes() on the dask array first, or to_dask_array(lengths=True)."
        )
    if array.dtype.kind == "m":
        array = array / np.timedelta64(1, DURATION_CODES[unit])
    kinds = {"c": "complex numbers", "M": "dates or durations"}
    if array.dtype.kind not in "biufO":
        raise NotNumbersError(what, kinds.get(array.dtype.kind, "text"))
    if not isinstance(array, np.ndarray):
        if array.dtype == object or np.ma.isMaskedArray(array._meta):
            dtype = object if array.dtype == object or is_wide_integer(array.dtype) else float
            return array.map_blocks(array_numbers, what, dtype=dtype, meta=np.empty(0, dtype))
        return array
    if np.ma.is_masked(array):
        return _with_gaps(np.ma.getdata(array), np.ma.getmaskarray(array), what)
    array = np.asarray(array)
    return _with_gaps(array, pd.isna(array), what) if array.dtype == object else array


def column_numbers(column: pd.Series, what: str) -> Array:
    if holds_durations(column):
        durations = pd.to_timedelta(column, errors="coerce") if column.dtype == object else column
        if durations.isna().sum() == column.isna().sum():
            return (durations / pd.Timedelta(seconds=1)).to_numpy(dtype=float, na_value=np.nan)
    if isinstance(column.dtype, np.dtype):
        return array_numbers(column.to_numpy(), what)
    if isinstance(column.dtype, pd.CategoricalDtype):
        raise NotNumbersError(what, "categories")
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        raise NotNumbersError(what, "dates or durations")
    if column.dtype.kind == "f":
        return column.to_numpy(dtype=float, na_value=np.nan)
    missing = column.isna().to_numpy()
    if column.dtype.kind in "biu" and hasattr(column.dtype, "numpy_dtype"):
        filled = column.fillna(False if column.dtype.kind == "b" else 0)
        return _with_gaps(filled.to_numpy(dtype=column.dtype.numpy_dtype), missing, what)
    return _with_gaps(column.to_numpy(dtype=object), missing, what)


def frame_numbers(frame: pd.DataFrame) -> Array:
    """The values with shape (column, row)."""
    dtypes = set(frame.dtypes.to_numpy())
    if all(isinstance(dtype, np.dtype) and dtype.kind == "f" for dtype in dtypes):
        return frame.to_numpy().T if dtypes else np.empty((0, len(frame)))
    columns, refused = [], {}
    for label, column in frame.items():
        try:
            columns.append(column_numbers(column, f"Column {shown(label)}"))
        except NotNumbersError as error:
            refused[label] = error
    if refused:
        first, *others = refused
        cause = refused[first]
        what = f"{cause.what} (also refused: {listed(others)})" if others else cause.what
        raise NotNumbersError(what, cause.kind, cause.example)
    return np.array(columns, dtype=exact_dtype(columns))


def frame_units(frame: pd.DataFrame) -> list[str | None]:
    """Of each row of `frame_numbers`."""
    return [
        SECOND if dtype.kind in "mO" and holds_durations(frame.iloc[:, number]) else None
        for number, dtype in enumerate(frame.dtypes.to_numpy())
    ]


def exact_dtype(arrays: Iterable[Any], with_gaps: bool = False) -> Any:
    """A dtype that holds all these arrays, and NaN if asked, without rounding large integers."""
    arrays = list(arrays)
    dtypes = {array.dtype for array in arrays}
    if len(dtypes) == 1 and (not with_gaps or arrays[0].dtype.kind in "fO"):
        return arrays[0].dtype
    return object if any(map(_needs_objects, arrays)) else np.float64


def is_wide_integer(dtype: Any) -> bool:
    return bool(dtype.kind in "iu" and dtype.itemsize == 8)


def _needs_objects(array: Any) -> bool:
    if not is_wide_integer(array.dtype):
        return bool(array.dtype == object)
    return not isinstance(array, np.ndarray) or _has_large(array.astype(float))


def _has_large(floats: Array) -> bool:
    return bool(np.any(np.abs(floats) >= EXACT_INTEGER_LIMIT))


def _with_gaps(values: Array, missing: Array, what: str) -> Array:
    """Floats with NaN where `missing`; or Python numbers, if floats would round them."""
    present = values[~missing]
    if values.dtype == object:
        for kind in set(map(type, present)):
            is_duration = issubclass(kind, np.timedelta64)
            if is_duration or not issubclass(kind, numbers.Real | decimal.Decimal | np.bool_):
                raise NotNumbersError(what, *_diagnose(present, kind))
    floats = present.astype(float)
    keep_exact = values.dtype.kind in "iuO" and _has_large(floats)
    result = np.full(values.shape, np.nan, object if keep_exact else float)
    result[~missing] = present.astype(object) if keep_exact else floats
    return result


def _diagnose(values: Array, kind: type) -> tuple[str, Any]:
    offenders = pd.Series([value for value in values if type(value) is kind], dtype=object)
    if issubclass(kind, numbers.Complex) and not issubclass(kind, np.timedelta64):
        return "complex numbers", offenders[0]
    if issubclass(kind, str):
        # In a column of numbers read as text, show the entry that caused it.
        unreadable = offenders[pd.to_numeric(offenders, errors="coerce").isna()]
        return "text", (unreadable if len(unreadable) else offenders).iloc[0]
    is_time = hasattr(offenders[0], "year") or "timedelta" in kind.__name__.lower()
    return "dates or durations" if is_time else "text", offenders[0]


def is_quantity(array: Any) -> bool:
    """Whether this is a pint array, without importing pint."""
    return hasattr(type(array), "magnitude") and hasattr(type(array), "units")


def split_units(
    array: Any, attributes: Mapping[Any, Any], encoding: Mapping[Any, Any]
) -> tuple[Any, str | None]:
    """The bare array, and its units. Durations keep the unit that their file gave them."""
    if is_quantity(array):
        # pint's `unitless` is also true of percent, ppm and g/kg, which rescale the values.
        name = f"{array.units:D}"
        return array.magnitude, "1" if name in ("", "dimensionless") else name
    if array.dtype.kind == "m":
        stored = str(encoding.get("units")).removesuffix("s")
        return array, stored if stored in DURATION_CODES else SECOND
    units = attributes.get("units")
    if not isinstance(units, str) or not units or " since " in units:
        return array, None
    return array, units.removesuffix("s") if _DURATIONS.fullmatch(units) else units
