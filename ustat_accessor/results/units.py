"""The units of a result variable, from those of the data."""

import re

from ..core.kernels import Kernel
from .schema import Meaning

TEMPERATURE = re.compile(
    r"(?<![A-Za-z])(m?K|[℃℉]|(?i:kelvins?|celsius|centigrade|fahrenheit|rankine"
    r"|(deg(rees?)?[_ ]?|°)[CFKR]))(?![A-Za-z])"
)


def unit_attributes(
    meaning: Meaning, data_units: tuple[str | None, ...], kernel: Kernel, per: str | None
) -> dict[str, str]:
    units = _parameter_units(data_units, kernel)
    units = _power(units, meaning.power) if units and meaning.power else None
    is_temperature = units is not None and TEMPERATURE.search(units) is not None
    if meaning.per_time and per:
        units = "/".join(part if part.isalnum() else f"({part})" for part in (units or "1", per))
    attributes = {} if units is None else {"units": units}
    is_spread = kernel.aspect in ("spread", "dependence")
    if is_temperature and (meaning.is_difference or meaning.per_time or is_spread):
        # Without this, a converter would add 273.15 to a difference in degC.
        attributes["units_metadata"] = "temperature: difference"
    return attributes


def _parameter_units(units: tuple[str | None, ...], kernel: Kernel) -> str | None:
    first, last = units[0], units[-1]
    if first is None or last is None or not kernel.units_power:
        return None
    return _power(first, kernel.units_power) if first == last else f"({first}) ({last})"


def _power(units: str, power: int) -> str:
    return units if power == 1 or units == "1" else f"{_grouped(units)}^{power}"


def _grouped(units: str) -> str:
    return units if units.isalpha() else f"({units})"
