"""Reads what is known of each finding from a result's variables and attributes."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ..core.diagnostics import Caution
from ..core.kernels import kernel_named
from ..core.preprocess.scale import Scale
from ..core.scan.findings import Basis, What
from ..labels import restore
from .cells import Cells
from .formats import guessed_resolution, when
from .monitor_sentences import MONITOR_NUMBERS, of_monitor
from .schema import series_name
from .sentences import Finding, sureness
from .units import TEMPERATURE

_NUMBERS = """
    what basis caution lowest before after slope_before slope_after slope lower upper
    difference_lower difference_upper statistic pvalue_adjusted n_steps n_sure_steps
    pvalue scale is_finding maybe_trend omits_outlier extreme_value next_value has_next
    transition_start_index transition_end_index
"""
_TIMES = """
    change_time change_time_lower change_time_upper start_time end_time alarm_time data_units
    transition_start_time transition_end_time extreme_time next_time
"""
_PRICE = re.compile(r"(?i)price|close|stock|share|exchange")
_OF_THE_FIT = Caution.TREND | Caution.WANDERING | Caution.SLOW_NOISE
# No slow swing passes for a change with a p-value below this.
_BEYOND_SWINGS = 1e-3
# A percentage of a quantity whose zero is arbitrary, or of a percentage, would mislead.
_NO_RATIOS = re.compile(
    r"(?i)(?<![a-z])(temp|temps|temperatures?|tmax|tmin|tavg|sst|anomaly)(?![a-z])"
)
_NO_RATIO_UNITS = ("%", "percent", "dB", "pH")
_OF_SCAN = {
    What.SPREAD: ("spread", "standard deviation"),
    What.DEPENDENCE: ("dependence", "rank correlation"),
}

Row = dict[str, Any]


def has_arbitrary_zero(name: str, units: str) -> bool:
    return bool(TEMPERATURE.search(units) or units in _NO_RATIO_UNITS or _NO_RATIOS.search(name))


def findings(cells: Cells, verb: str) -> Iterator[Finding]:
    result = cells.result
    numbers = (*_NUMBERS.split(), *MONITOR_NUMBERS)
    columns: dict[str, Any] = {name: cells.numbers(name).tolist() for name in numbers}
    columns |= {name: list(cells.labels(name)) for name in _TIMES.split()}
    columns["name"] = cells.names()
    shared = _shared(result, verb)
    is_adjusted = verb == "scan" or ("status" in result and result["status"].size > 1)
    for values in zip(*columns.values(), strict=True):
        row = dict(zip(columns, values, strict=True))
        units = shared.units or _own_units(row, shared, verb)
        named = f"{row['name']} {series_name(result)}"
        is_arbitrary = has_arbitrary_zero(named, units)
        found = replace(
            shared,
            name=row["name"],
            sureness=sureness(row["pvalue_adjusted"], is_adjusted),
            units=units,
            has_ratios=not (is_arbitrary or row["lowest"] < 0),
            is_positive=row["lowest"] >= 0,
            caution=int(np.nan_to_num(row["caution"])),
            time=row["change_time"],
            dates=(row["change_time_lower"], row["change_time_upper"]),
            limits=(row["difference_lower"], row["difference_upper"]),
            **{name: row[name] for name in ("before", "after", "slope_before", "slope_after")},
        )
        if verb in ("scan", "change_points"):
            found = _of_fit(found, row, named)
        yield _BY_VERB.get(verb, lambda found, *_: found)(found, row, result)


def _shared(result: xr.Dataset, verb: str) -> Finding:
    """What all the findings of a result have in common."""
    attributes, resolution = result.attrs, _resolution(result)
    is_custom = attributes.get("kernel_source") == "custom"
    kernel = None if is_custom else kernel_named(attributes.get("kernel", ""))
    parameter = attributes.get("parameter", "mean" if verb == "scan" else "custom")
    aspect = kernel.aspect if kernel else None
    units = result["before"].attrs.get("units", "") if "before" in result else ""
    slope = result.variables.get("slope", result.variables.get("slope_after"))
    per = attributes.get("per", "unit of time")
    if slope is not None and (
        parts := re.fullmatch(r"(.*)/(\w+|\(unit of .*\))", slope.attrs.get("units", ""))
    ):
        above, per = (re.sub(r"^\((.*)\)$", r"\1", part) for part in parts.groups())
        units = units or above if above != "1" else units
    return Finding(
        name="",
        what=aspect or "distribution",
        aspect=aspect,
        parameter="the parameter" if parameter == "custom" else parameter,
        resolution=resolution,
        sureness="",
        has_direction=kernel is None or kernel.estimable or aspect == "level",
        units=units,
        per="year" if resolution == "year" and per.startswith("unit of") else per,
    )


def _resolution(result: xr.Dataset) -> str:
    if "time_resolution" in result.attrs:
        return str(result.attrs["time_resolution"])
    ends = [end for end in ("", "_lower", "_upper") if f"change_time{end}" in result]
    if not ends or not all(f"change_index{end}" in result for end in ends):
        return "label"
    times, positions = (
        np.concatenate([result[f"change_{kind}{end}"].values.ravel() for end in ends])
        for kind in ("time", "index")
    )
    known = np.isfinite(positions)
    return guessed_resolution(restore(times[known], result["change_time"].attrs), positions[known])


def _own_units(row: Row, shared: Finding, verb: str) -> str:
    """Of a series whose units differ from its neighbours'."""
    is_linear = (
        verb == "scan" or shared.aspect == "level" or shared.parameter == "standard deviation"
    )
    return str(row["data_units"] or "") if is_linear and shared.aspect != "dependence" else ""


def _of_fit(found: Finding, row: Row, named: str) -> Finding:
    """What `scan` and `change_points` both say of a change."""
    is_gradual = row["transition_end_index"] > row["transition_start_index"] + 1
    found = replace(
        found,
        is_price=bool(_PRICE.search(named)) or found.resolution not in ("month", "quarter", "year"),
        transition=(row["transition_start_time"], row["transition_end_time"])
        if is_gradual
        else (None, None),
        then=(row["next_value"], row["next_time"] if row["has_next"] == 1 else None),
        outliers=(
            row["omits_outlier"] * row["n_outliers"],
            row["extreme_value"],
            row["extreme_time"],
        ),
        maybe_trend=row["maybe_trend"] == 1,
    )
    if row["what"] != What.SPREAD:
        found = _on_its_scale(found, row)
    wanders = row["basis"] > 0 or bool(found.caution & Caution.WANDERING)
    if wanders and row["pvalue"] < 1 and row["is_finding"] and found.after != found.before:
        found = replace(found, slope_before=math.nan)  # a walk's drift beside a jump is chance
    if row["is_finding"] == 0:
        return replace(
            found, sureness=_why_not(found, row, wanders), caution=found.caution & ~_OF_THE_FIT
        )
    is_explained = Caution.TREND * (not math.isnan(row["maybe_trend"]))
    is_explained |= _OF_THE_FIT * (row["pvalue"] < _BEYOND_SWINGS)
    return replace(found, caution=found.caution & ~is_explained)


def _on_its_scale(found: Finding, row: Row) -> Finding:
    """Slopes as rates of growth if the regimes are straight on the log scale, and else in units."""
    has_rates = row["basis"] == Basis.LOG_RETURNS
    is_growth = has_rates if math.isnan(row["scale"]) else row["scale"] == Scale.LOG
    if is_growth == has_rates:
        return replace(found, is_growth=is_growth)
    before, after, power = found.before, found.after, -1 if is_growth else 1
    if row["what"] == What.TREND:  # the logarithmic mean
        before = after = (after - before) / math.log(after / before)
    before, after = found.slope_before * before**power, found.slope_after * after**power
    return replace(found, slope_before=before, slope_after=after, is_growth=is_growth)


def _why_not(found: Finding, row: Row, wanders: bool) -> str:
    if row["pvalue"] <= 0.05:
        many = " among so many tests" * (row["pvalue_adjusted"] > row["pvalue"])
        return f"not significant{many} ({found.sureness})"
    if row["what"] in (What.SPREAD, What.DEPENDENCE) or found.aspect != "level":
        return "not significant, as such spells come and go by chance"
    return "not significant, as " + (
        "the series wanders" if wanders else "slow swings could do this"
    )


def _of_scan(found: Finding, row: Row, _: xr.Dataset) -> Finding:
    what = What(int(row["what"]))
    aspect, parameter = _OF_SCAN.get(what, ("level", "mean"))
    found = replace(found, what=what.name.lower(), aspect=aspect, parameter=parameter)
    found = replace(found, basis=Basis(int(np.nan_to_num(row["basis"]))))
    if what == What.TREND:
        found = replace(found, dates=(row["start_time"], row["end_time"]))
        if row["n_steps"] > 0 and found.basis == Basis.VALUES:
            # Its two ends leave the steps out, so they are not where the series was.
            remark = "that is apart from its steps" if row["n_sure_steps"] else ""
            return replace(found, before=math.nan, remark=remark)
        return found
    return replace(found, units="") if what == What.DEPENDENCE else found


def _of_change_points(found: Finding, row: Row, _: xr.Dataset) -> Finding:
    return replace(found, what="slope") if row["what"] == What.SLOPE else found


def _of_trend_test(found: Finding, row: Row, result: xr.Dataset) -> Finding:
    found = replace(_with_interval(found, row, result), what="trend")
    parameter = "mean" if result.attrs.get("kernel") == "rank" else found.parameter
    return replace(found, parameter=parameter, slope_after=row["slope"], sign=row["statistic"])


def _with_interval(found: Finding, row: Row, result: xr.Dataset) -> Finding:
    confidence = float(result.attrs.get("level", math.nan))
    return replace(found, limits=(row["lower"], row["upper"]), confidence=confidence)


def _of_compare(found: Finding, row: Row, result: xr.Dataset) -> Finding:
    """Its slopes are not tested, so the sentence says only whether they were fitted."""
    remark = "that compares the two whole periods"
    if abs(row["slope_before"]) + abs(row["slope_after"]) > 0:
        remark = "that is the jump between two trend lines, not between the two whole periods"
    return replace(_with_interval(found, row, result), slope_before=math.nan, remark=remark)


def _of_panel_test(found: Finding, row: Row, result: xr.Dataset) -> Finding:
    if "status" not in result or not result["status"].ndim:
        return found
    remark = f"the panel's common change is {when(found.time, found.resolution)}"
    return replace(found, time=None, remark=remark)


_BY_VERB = {
    "scan": _of_scan,
    "change_points": _of_change_points,
    "trend_test": _of_trend_test,
    "compare": _of_compare,
    "panel_test": _of_panel_test,
    "monitor": of_monitor,
}
