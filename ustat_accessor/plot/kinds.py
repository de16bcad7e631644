"""The table that says how each kind of result is drawn."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import xarray as xr

from ..results.scan import parts
from ..results.schema import RESAMPLE
from . import headlines, verdicts, views
from .monitor_views import of_monitor
from .replay import Replay
from .scan_views import of_scan
from .view import View

# Stands for the size of each change, which not every result has as a variable.
SIZE = "size of change"


class Kind(NamedTuple):
    marks: tuple[str, ...]  # the variables that a result of this kind has
    views: Callable[[Replay], list[View]]
    headline: Callable[[xr.Dataset], str]
    variable: str  # what the result shows by itself
    verdict: Callable[[xr.Dataset, float], xr.DataArray] | None = None
    subject: str = ""  # of a title that counts the findings; {} is the parameter


def _tested(
    mark: str,
    panels: Callable[[Replay], list[View]],
    variable: str,
    verdict: Callable[[xr.Dataset, float], xr.DataArray],
    subject: str,
    otherwise: str,
) -> Kind:
    headline = partial(headlines.of_findings, otherwise=otherwise)
    return Kind((mark,), panels, headline, variable, verdict, subject)


def _path(variable: str, *marks: str) -> Kind:
    headline = partial(headlines.of_variable, variable=variable)
    return Kind((variable, *marks), partial(views.of_path, variable=variable), headline, variable)


def _plain(variable: str) -> Kind:
    headline = partial(headlines.of_variable, variable=variable)
    return Kind((variable,), views.of_data, headline, variable)


_CHANGES, _NO_CHANGE = "Changes in {}", "No clear change in {}"
_ALONG_TIME = "estimate along time"
_by_pvalue = verdicts.by_pvalue
# The first that fits is taken.
_KINDS = (
    _tested("what", of_scan, SIZE, verdicts.by_scan, "Findings", "No finding"),
    _tested("alarm", of_monitor, SIZE, verdicts.by_alarm, "Alarms for {}", "No alarm for {}"),
    _tested("n_changes", views.of_changes, SIZE, verdicts.by_search, _CHANGES, _NO_CHANGE),
    _tested("slope", views.of_trend, "slope", _by_pvalue, "Trends in {}", "No clear trend in {}"),
    _tested(
        "difference",
        views.of_comparison,
        "difference",
        _by_pvalue,
        "Differences in {}",
        "No clear difference in {}",
    ),
    _tested("before", views.of_one_change, SIZE, _by_pvalue, _CHANGES, _NO_CHANGE),
    Kind(
        ("pvalue_adjusted", "change_index"),
        views.of_one_change,
        headlines.of_member,
        "pvalue_adjusted",
        _by_pvalue,
    ),
    _path("process"),
    _path("pseudo_observations"),
    _path("estimate", _ALONG_TIME),
    Kind(("estimate",), views.of_estimate, headlines.of_estimate, "estimate"),
    _plain("bandwidth"),
    _plain("status"),
)


def kind_of(result: xr.Dataset) -> Kind:
    held = set(result.data_vars)
    if "estimate" in result and result["estimate"].ndim > result["status"].ndim:
        held.add(_ALONG_TIME)
    return next(kind for kind in _KINDS if held.issuperset(kind.marks))


def prepared(result: xr.Dataset, alpha: float) -> tuple[Kind, list[xr.Dataset]]:
    """The result's parts in memory, with `strong` and `rank` for each change or series."""
    kind = kind_of(result)
    if "pvalue" not in result:  # only a test's replicates give a band
        result = result.drop_dims(RESAMPLE, errors="ignore")
    judged = []
    for part in parts(result.compute()):
        strong = kind.verdict(part, alpha) if kind.verdict else verdicts.statuses(part) < 0
        judged.append(part.assign(strong=(strong.dims, strong.values, {"alpha": alpha})))
    return kind, verdicts.ranked(judged)
