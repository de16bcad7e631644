"""What the title of a series' picture says."""

from dataclasses import replace

import numpy as np
import xarray as xr

from ..core.data.status import Status
from ..results.caution import caution_words
from ..results.cells import Cells
from ..results.findings import findings
from ..results.formats import figure, figures, when
from ..results.sentences import sentence, sureness
from ..results.summary import verb_of, with_context
from .replay import number, numbers
from .style import confidence, label_text, labels_of


def not_analysed(result: xr.Dataset) -> str:
    """Why the series has no result; empty if it has one."""
    if np.isnan(status := number(result, "status")):
        return "left out of the result"
    return f"not analysed: {Status(int(status)).name.lower()}" if status else ""


def evidence(result: xr.Dataset, place: int = 0) -> str:
    """A change's own p-value, which is no smaller than its series' adjusted one."""
    own, adjusted = (numbers(result, name) for name in ("pvalue", "pvalue_adjusted"))
    own, adjusted = (each[min(place, len(each) - 1)] for each in (own, adjusted))
    return sureness(float(np.fmax(own, adjusted)), "pvalue_adjusted" in result)


def of_findings(result: xr.Dataset, otherwise: str) -> str:
    """The sentence that `summary` has for the strongest; `otherwise` if the series is steady."""
    count, n_visible = (int(np.nansum(numbers(result, name))) for name in ("strong", "visible"))
    parameter = result.attrs.get("parameter", "the parameter")
    if not (count or n_visible):
        if number(result, "n_visible") > 0:
            return f"No significant change in {parameter}, though the series is not steady"
        is_tested = "pvalue" in result and result["pvalue"].ndim == 0 < number(result, "pvalue")
        text = otherwise.format(parameter)
        return with_caution(f"{text} ({evidence(result)})" if is_tested else text, result)
    rank, verb = result["rank"].variable, verb_of(result)
    if verb in ("scan", "change_points"):
        result = with_context(result.assign(is_finding=result["strong"]))
    if not count:
        rank = rank.where(result["visible"].variable == 1, np.inf)
    found = next(findings(Cells(result, rank == rank.min()), verb))
    if "pvalue" in result and count:
        found = replace(found, sureness=evidence(result, int(rank.values.argmin())))
    text = sentence(replace(found, name=""))
    if max(count, n_visible) == 1:
        return text
    if not count:
        return f"{n_visible} changes, none significant. The largest: {text[0].lower()}{text[1:]}"
    counted = f"{count} finding{'s' * (count > 1)}"
    counted += f", and {n_visible - count} not significant" * (n_visible > count)
    return f"{counted}. The strongest: {text[0].lower()}{text[1:]}"


def of_member(result: xr.Dataset) -> str:
    """Of a panel that was tested as a whole."""
    own = sureness(number(result, "pvalue_adjusted"), True)
    return f"{panel_verdict(result)}. For this series, {own}."


def panel_verdict(result: xr.Dataset) -> str:
    time, pvalue = labels_of(result["change_time"]).dropna(), number(result, "pvalue")
    if time.empty:
        return "The panel could not be tested"
    resolution = result.attrs.get("time_resolution")
    dated = when(time[0], resolution) if resolution else f"at {label_text(time[0])}"
    return f"Panel p = {pvalue:.2g}; likeliest common change {dated}"


def of_estimate(result: xr.Dataset) -> str:
    text = f"{result.attrs.get('parameter', 'estimate')} {figure(number(result, 'estimate'))}"
    if "lower" in result:
        lower, upper = figures(number(result, "lower"), number(result, "upper"))
        text += f", {confidence(result)} {lower} to {upper}"
    return with_caution(text, result)


def of_variable(result: xr.Dataset, variable: str) -> str:
    name = result[variable].attrs.get("long_name", variable)
    return with_caution(name if result[variable].ndim else f"{name}: {result[variable]:g}", result)


def with_caution(text: str, result: xr.Dataset) -> str:
    words = caution_words(np.array([number(result, "caution")]))[0]
    return (
        f"{text}; caution: {words.replace('_', ' ')}" if isinstance(words, str) and words else text
    )
