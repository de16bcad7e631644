"""Numbers as a report gives them."""

import math

# Beyond these powers of ten, a number is easier to read with an exponent.
_PLAIN = range(-5, 12)
_MOST_DIGITS = 15


def figure(value: float, digits: int = 3) -> str:
    return _rounded(value, _exponent(value) - digits + 1)


def figures(first: float, second: float) -> tuple[str, str]:
    """Rounded alike: to three digits, or as many more as show two of their difference."""
    top = _exponent(max(abs(first), abs(second)))
    place = top - 2 if first == second else min(top - 2, _exponent(second - first) - 1)
    place = max(place, top - _MOST_DIGITS + 1)

    def shown(value: float) -> str:
        """One that is far the smaller keeps a digit, unless it is as good as 0."""
        own = _exponent(value)
        return _rounded(value, own if top - 4 <= own < place else place)

    return shown(first), shown(second)


def percent(share: float) -> str:
    size = 100 * share
    return f"{figure(size, 3 if abs(size) > 99 else 2)}%"


def pvalue_text(pvalue: float) -> str:
    return "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.{2 if pvalue >= 0.01 else 1}g}"


def _exponent(value: float) -> int:
    """Of the leading digit, once the value is rounded to three."""
    return int(f"{value:.2e}".partition("e")[2]) if value and math.isfinite(value) else 0


def _rounded(value: float, place: int) -> str:
    """To a multiple of 10^place."""
    if not math.isfinite(value):
        return str(value)
    value = round(float(value), -place)
    if value == 0:
        return "0"
    if _exponent(value) not in _PLAIN:
        return f"{value:.{max(_exponent(value) - place, 0)}e}"
    return f"{value:,.{max(-place, 0)}f}"
