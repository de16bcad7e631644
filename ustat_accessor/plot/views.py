"""The panels that show one series under each kind of result."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ..core.methods.resampling import order_statistics
from ..core.numerics.arrays import Floats
from ..core.statistic import Statistic
from ..core.trend.drift import packed_block, places_within, times_of_places
from ..core.trend.level import about_its_level
from ..results.scan import regime_changes
from .replay import Replay, moving_estimate, number, numbers
from .style import confidence, window_text, with_units
from .view import CHANGE_LOOK, WEAK_LOOK, Band, Mark, View

TALL, MEDIUM, LOW = 2.2, 1.6, 0.9


def data_view(one: Replay, values: Floats | None = None, **more: Any) -> View:
    """`values` are the data without their cycles, by default as the verb took them out."""
    given, label = one.series.values, one.panel.units[0] or ""
    values = one.block.columns if values is None else values
    if len(values) > 1:
        masked = np.ma.masked_invalid(values)
        centres, spreads = masked.mean(axis=1).filled(0), masked.std(axis=1).filled(0)
        if spreads.min() > 0 and max(spreads.max(), np.ptp(centres) / 4) > 2 * spreads.min():
            values, label = (values - centres[:, None]) / spreads[:, None], "standardised"
    has_cycle = not np.array_equal(values, given, equal_nan=True)
    return View(
        label=label,
        height=more.pop("height", TALL),
        observed=values,
        members=one.series.members,
        with_cycle=given if has_cycle else None,
        **more,
    )


def moving_view(statistic: Statistic, label: str, **more: Any) -> View:
    curve, width = moving_estimate(statistic)
    named = f"in windows of {width:,} observations"
    return View(label=label, height=MEDIUM, curve=curve, curve_label=named, **more)


def fit_views(one: Replay, values: Floats | None = None, **fit: Any) -> list[View]:
    """A level is drawn over the data, and any other parameter in a panel below them."""
    if one.is_of_level:
        return [data_view(one, values, **fit)]
    if one.kernel is None:
        return [data_view(one, values, draws_fit=False, **fit | {"band": None})]
    fitted = about_its_level(one.statistic) if _is_about_level(one.result) else one.statistic
    return [
        data_view(one, values, height=LOW, marks=fit.get("marks", ())),
        moving_view(fitted, parameter_label(one), is_main=True, **fit),
    ]


def _is_about_level(result: xr.Dataset) -> bool:
    """The paper's verbs take the data as they are."""
    return "per" in result.attrs


def parameter_label(one: Replay) -> str:
    named = next(name for name in ("before", "estimate", "status") if name in one.result)
    return with_units(one.result.attrs.get("parameter", "parameter"), one.result[named])


def change_marks(result: xr.Dataset, chosen: Any = True) -> tuple[Mark, ...]:
    """The `chosen` of the result's changes, each with the interval for its date."""
    names = ["change_index", "change_index_lower", "change_index_upper", "strong"]
    *rows, chosen = np.broadcast_arrays(*(numbers(result, name) for name in names), chosen)
    marks = []
    for position, lower, upper, strong in np.transpose(rows)[chosen & np.isfinite(rows[0])]:
        span = (int(lower), int(upper)) if lower <= upper and strong else None
        label, look = ("change", CHANGE_LOOK) if strong else ("not significant", WEAK_LOOK)
        marks.append(Mark(label, look, int(position), span, f"{confidence(result)} for its date"))
    return tuple(marks)


def breaks_at(marks: tuple[Mark, ...]) -> tuple[int, ...]:
    return tuple(sorted(mark.position for mark in marks if mark.position is not None))


def sharp_steps(result: xr.Dataset, marks: tuple[Mark, ...]) -> tuple[int, ...]:
    """The marks at which the fitted line breaks: not those in the middle of a ramp."""
    begin, end = (numbers(result, f"transition_{edge}_index") for edge in ("start", "end"))
    gradual = numbers(result, "change_index")[np.flatnonzero(begin < end)]
    return tuple(position for position in breaks_at(marks) if position not in gradual)


def of_changes(one: Replay) -> list[View]:
    marks, fitted = change_marks(one.result), one.fitted(regime_changes(one.result, True))
    return fit_views(one, fitted=fitted, breaks=sharp_steps(one.result, marks), marks=marks)


def of_comparison(one: Replay) -> list[View]:
    """The date was given, so it is the difference that may not be significant."""
    views = of_changes(one)
    label = "date compared" if number(one.result, "strong") else "date compared, not significant"
    marks = tuple(mark._replace(label=label) for mark in views[0].marks)
    return [replace(view, marks=marks) for view in views]


def of_one_change(one: Replay) -> list[View]:
    """With the process that was tested, and its critical band if the replicates were kept."""
    views = of_changes(one)
    if one.kernel is None:
        return views
    process, band = one.process(), None
    if "replicates" in one.result:
        level = 1 - one.result["strong"].attrs["alpha"]
        reach = order_statistics(numbers(one.result, "replicates")[None], level)[0]
        reach = np.where(np.isnan(process), np.nan, reach)
        band = Band(f"{100 * level:g}% band if nothing changes", -reach, reach)
    below = View(label="process", height=LOW, curve=process, band=band, marks=views[0].marks)
    return [*views, below]


def of_trend(one: Replay) -> list[View]:
    """The result has only a slope. Its line is put through the middle of the data."""
    one.require_same_values()
    if one.kernel is None:
        return [data_view(one)]
    slope, lower, upper = (number(one.result, end) / one.per for end in ("slope", "lower", "upper"))
    sample = one.statistic.sample
    times, within = times_of_places(sample), places_within(sample)
    middle = times[within].mean()
    if one.is_of_level:
        flat = packed_block(sample, within, slope * (times - middle))
        value = one.kernel.describe(one.kernel.sample(flat))[0]
    else:
        value = about_its_level(one.statistic).estimate[0]
    since = one.while_observed(one.panel.times.elapsed - middle)
    line, *fan = np.clip(value + np.outer([slope, lower, upper], since), *one.kernel.bounds)
    band = Band(f"{confidence(one.result)} for the slope", np.minimum(*fan), np.maximum(*fan))
    return fit_views(one, fitted=line, fitted_label="trend", band=band)


def of_estimate(one: Replay) -> list[View]:
    one.require_same_values()
    estimate, lower, upper = (
        one.while_observed(number(one.result, name)) for name in ("estimate", "lower", "upper")
    )
    band = Band(confidence(one.result), lower, upper) if "lower" in one.result else None
    return fit_views(one, fitted=estimate, fitted_label="estimate", band=band)


def of_path(one: Replay, variable: str) -> list[View]:
    """A result along time is drawn as it is."""
    one.require_same_values()
    result, band = one.result, None
    path = one.along_time(variable)
    if "lower" in result:
        label = f"{100 * result.attrs.get('level', 0.95):g}% band"
        band = Band(label, one.along_time("lower"), one.along_time("upper"), variable == "estimate")
    if variable != "estimate":
        label = variable.replace("_", "-")
        return [data_view(one), View(label=label, height=MEDIUM, curve=path, band=band)]
    rolling: dict[str, Any] = {
        "fitted": path,
        "fitted_label": f"in a trailing {window_text(result)}",
        "band": band,
    }
    if one.is_of_level:
        return [data_view(one, **rolling)]
    below = View(label=parameter_label(one), height=MEDIUM, is_main=True, **rolling)
    return [data_view(one, height=LOW), below]


def of_data(one: Replay) -> list[View]:
    one.require_same_values()
    return [data_view(one)]
