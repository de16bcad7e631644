"""The units of an input's values."""

import re
from collections.abc import Mapping
from typing import Any

SECOND = "second"
# In the singular, which xarray does not decode as durations when it reads a result back.
DURATION_CODES: dict[str, Any] = {
    **{"day": "D", "hour": "h", "minute": "m", SECOND: "s"},
    **{"millisecond": "ms", "microsecond": "us", "nanosecond": "ns"},
}
_DURATIONS = re.compile(f"({'|'.join(DURATION_CODES)})s")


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
