"""One finding as a sentence."""

import math
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ..core.diagnostics import Caution
from ..core.scan.findings import Basis
from .formats import figure, figures, percent, pvalue_text, span, time_text, when

_NAN = math.nan
_CAUTIONS = {
    Caution.SEASONAL: "a seasonal cycle was left in, or has changed",
    Caution.TREND: "a trend may be the cause",
    Caution.WANDERING: "the series is wandering like a random walk",
    Caution.SLOW_NOISE: "slow noise may be the cause",
    Caution.HELD_VALUES: "values are held in runs",
    Caution.SHORT: "the series is short",
    Caution.UNEVEN_TIME: "the times are uneven",
    Caution.CAPPED: "the list of changes was capped",
}
# A level that moves by more than this factor may have been near zero.
_WIDEST_RATIO = 4.0
# Slopes that differ by less than this share read the same.
_SAME_SLOPE = 0.02
_DAYS_PER_YEAR = 365.25


@dataclass(frozen=True)
class Finding:
    """Whatever is known of it. Slopes are per `per`."""

    name: str  # of the series; may be empty
    what: str
    aspect: str | None  # of the parameter: as `Kernel.aspect`
    parameter: str
    resolution: str
    sureness: str
    has_direction: bool = True  # the test is of this parameter, which does not merely describe
    units: str = ""
    has_ratios: bool = False  # the parameter's zero means none of it
    is_positive: bool = False  # so are all the data known to be, or 0
    basis: Basis = Basis.VALUES
    is_price: bool = False  # so its rates of growth are called log returns
    is_growth: bool = False  # its slopes are rates of growth
    caution: int = 0
    before: float = _NAN
    after: float = _NAN
    slope_before: float = _NAN
    slope_after: float = _NAN
    per: str = ""
    sign: float = _NAN  # of a trend
    limits: tuple[float, float] = (_NAN, _NAN)  # of the slope of a trend, else of the difference
    confidence: float = _NAN  # of `limits`, if the sentence is to give them
    time: Any = None
    dates: tuple[Any, Any] = (None, None)  # between which it lies, or a trend runs
    transition: tuple[Any, Any] = (None, None)  # of a gradual step
    then: tuple[float, Any] = (_NAN, None)  # where a new slope led, and by when if not the end
    outliers: tuple[float, float, Any] = (0, _NAN, None)  # how many; the wildest, and its time
    maybe_trend: bool = False
    remark: str = ""
    event: str = ""  # what happened, if that is no step, bend or trend


def sureness(pvalue: float, is_adjusted: bool) -> str:
    return "adjusted " * is_adjusted + pvalue_text(pvalue)


def sentence(found: Finding) -> str:
    event = found.event or {"slope": _bend, "trend": _trend}.get(found.what, _step)(found)
    clauses = [event, found.remark]
    count, value, time = found.outliers
    if count > 0:
        which = "an outlier of" if count == 1 else f"{count:,.0f} outliers, such as"
        wildest = f"{figure(value, 4 + (abs(value) >= 1000))}{_units(found.units)}"
        clauses.append(f"that leaves out {which} {wildest} {when(time, found.resolution)}")
    clauses.append(found.sureness)
    if found.basis and found.what == "dependence":
        clauses[-1] += f", judged by the pair's {_moves(found)}"
    if cautions := [words for flag, words in _CAUTIONS.items() if found.caution & flag]:
        clauses.append(f"caution: {', and '.join(cautions)}")
    if found.maybe_trend:
        shape = "a bend, or one straight" if found.what == "slope" else "a step, or a gradual"
        clauses.append(f"that is {shape} trend")
    text = "; ".join(filter(None, clauses))
    return f"{found.name}: {text}." if found.name else f"{text[0].upper()}{text[1:]}."


def _move(found: Finding) -> str:
    """Such as "fell 23% (1,100 to 850)"."""
    before, after = found.before, found.after
    is_share = found.basis == Basis.LOG_RETURNS and found.what == "spread"
    units, (first, last) = _units("" if is_share else found.units), figures(before, after)
    named = "" if found.parameter in ("mean", _subject(found)) else f"{found.parameter} "
    both, verb = f"{named}{first} to {last}{units}", _verb(after - before)
    if not found.has_direction or before == after:
        return f"changed ({both})"
    if found.aspect not in ("level", "spread"):
        return f"{verb} from {both}"
    if after == 0:
        return f"{verb} to 0 (from {named}{first}{units})"
    if _suits_percent(found):
        return f"{verb} {percent(abs(after / before - 1))} ({both})"
    return f"{verb} by {figure(abs(after - before), 2)}{units} ({both})"


def _step(found: Finding) -> str:
    if math.isnan(found.after - found.before):
        return f"{_subject(found)} changed{_dated(found)}"
    text, units = f"{_subject(found)} {_move(found)}{_dated(found)}", _units(found.units)
    if found.confidence > 0 and not math.isnan(sum(found.limits)):
        lower, upper = figures(*found.limits)
        text += (
            f", a difference of {lower} to {upper}{units} at {100 * found.confidence:g}% confidence"
        )
    if abs(found.slope_after - found.slope_before) > _SAME_SLOPE * abs(found.slope_after):
        has_then = abs(found.then[0] - found.after) > abs(found.after - found.before) / 2
        slope = "growth rate" if found.is_growth else "slope"
        text += _then(found) * has_then or f", and its {slope} went {_slopes(found)}"
    return text


def _bend(found: Finding) -> str:
    subject = "growth rate" if found.is_growth else "slope"
    if found.parameter != "mean":
        subject += f" of the {found.parameter}"
    verb = _verb(found.slope_after - found.slope_before)
    return f"{subject} {verb} {_slopes(found)}{_dated(found)}{_then(found)}"


def _then(found: Finding) -> str:
    """Where a new slope led, unless it is slight beside the old one."""
    (value, time), slope = found.then, found.slope_after
    if not slope * (value - found.after) > 0 or abs(slope) < abs(found.slope_before) / 10:
        return ""
    move = _move(replace(found, before=found.after, after=value))
    by = "the end" if pd.isna(time) else time_text(time, found.resolution)
    return f", and the {_subject(found)} then {move} by {by}"


def _slopes(found: Finding) -> str:
    (first, last), units = _rates(found, found.slope_before, found.slope_after)
    if found.is_growth:
        return f"from {percent(first)} to {percent(last)}{units}"
    return "from {} to {}".format(*figures(first, last)) + units


def _trend(found: Finding) -> str:
    subject = "level" if found.parameter == "mean" else found.parameter
    (slope, *limits), units = _rates(found, found.slope_after, *found.limits)
    if slope == 0:
        way = "up" if found.sign > 0 else "down"
        return f"{subject} has a trend {way}ward, though so many values tie that its slope is 0"
    size = percent(abs(slope)) if found.is_growth else figure(abs(slope))
    text = f"{subject} {_verb(slope)} by {size}{units} on average"
    if not math.isnan(found.after - found.before):
        text += " ({} to {}{})".format(*figures(found.before, found.after), _units(found.units))
    if found.confidence > 0 and not math.isnan(sum(limits)):
        lower, upper = figures(*sorted(math.copysign(1, slope) * limit for limit in limits))
        text += f" ({100 * found.confidence:g}% interval {lower} to {upper})"
    if not pd.isna(found.dates[0]):
        text += f" from {span(*found.dates, found.resolution, 'to')}"
    return text


def _rates(found: Finding, *slopes: float) -> tuple[list[float], str]:
    """Slopes, or shares of growth, and their units. A year is too long for some."""
    is_growth, per = found.is_growth, found.per
    is_brisk = is_growth and any(abs(slope) > 1 for slope in slopes)
    is_daily = found.resolution in ("minute", "second") or (is_brisk and found.resolution == "day")
    if per == "year" and is_daily:
        slopes, per = tuple(slope / _DAYS_PER_YEAR for slope in slopes), "day"
    if is_growth:
        return [math.expm1(min(slope, 700)) for slope in slopes], f" per {per}"
    return list(slopes), f"{_units(found.units)} per {per}"


def _subject(found: Finding) -> str:
    if found.what == "spread" and found.basis:
        return f"spread of the {_moves(found)}"
    is_named = found.aspect in ("level", "spread") or not found.has_direction
    return (
        (str(found.aspect) if found.what == "slope" else found.what)
        if is_named
        else found.parameter
    )


def _moves(found: Finding) -> str:
    if found.basis == Basis.INCREMENTS:
        return "increments"
    return "log returns" if found.is_price else "growth rate"


def _suits_percent(found: Finding) -> bool:
    low, high = sorted((found.before, found.after))
    if found.aspect == "spread":
        return low > 0 and found.after < 10 * found.before
    if not (found.has_ratios and low > 0):
        return False
    if found.is_positive:
        return found.after < 10 * found.before
    doubt = (found.limits[1] - found.limits[0]) / 2
    return high < _WIDEST_RATIO * low and not low < 2 * doubt


def _dated(found: Finding) -> str:
    if pd.isna(found.time):
        return ""
    if not pd.isna(found.transition[0]):
        return f" from {span(*found.transition, found.resolution, 'to')}"
    text, (first, last) = f" {when(found.time, found.resolution)}", found.dates
    if pd.isna(first) or pd.isna(last) or first == last:
        return text
    return f"{text} (between {span(first, last, found.resolution, 'and')})"


def _verb(move: float) -> str:
    return "rose" if move > 0 else "fell"


def _units(units: str) -> str:
    return "" if units in ("", "1") else units if units == "%" else f" {units}"
