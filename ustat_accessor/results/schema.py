"""The names and attributes of result variables: the saved format."""

import enum
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr

from ..core.data.status import Status
from ..core.preprocess.scale import Scale
from ..core.preprocess.season import Request
from ..messages import listed, require_choice
from . import caution

FORMAT = 3
RESAMPLE, CHANGE = "resample", "change"
# Stands for the time dimension, whatever the input calls it.
TIME = "/time"


class Meaning(NamedTuple):
    long_name: str  # {} stands for the parameter that the kernel estimates
    power: int = 0  # of the parameter's units; 0 for a pure number
    is_difference: bool = False  # of two values of the parameter, so that no origin applies
    per_time: bool = False  # a slope
    flags: Mapping[str, Any] | None = None  # CF attributes
    along: tuple[str, ...] | None = None  # the dimensions that it adds, if not the verb's


def flag_values(flags: type[enum.IntEnum]) -> dict[str, Any]:
    """CF's attributes for a variable of int8 that takes these values."""
    words = " ".join(flag.name.lower() for flag in flags)
    return {"flag_values": np.array(list(flags), np.int8), "flag_meanings": words}


# Those that verbs share, in the order in which results list them.
MEANINGS = {
    "estimate": Meaning("{}", 1),
    "process": Meaning("sequential process of {}", 1),
    "lower": Meaning("lower confidence limit", 1),
    "upper": Meaning("upper confidence limit", 1),
    "std_error": Meaning("standard error of {}", 1, is_difference=True),
    "tau": Meaning("Joe's multivariate Kendall's tau"),
    "tau_lower": Meaning("lower confidence limit for tau"),
    "tau_upper": Meaning("upper confidence limit for tau"),
    "pseudo_observations": Meaning("pseudo-observations of {}", 1, is_difference=True),
    "statistic": Meaning("test statistic for a change in {}", 1, is_difference=True),
    "pvalue": Meaning("p-value for no change in {}"),
    "pvalue_adjusted": Meaning("p-value adjusted for the number of series"),
    "significant": Meaning("whether the adjusted p-value is at most alpha"),
    "n_changes": Meaning("number of changes in {}"),
    "change_index": Meaning("position of the first observation of the new regime"),
    "change_index_lower": Meaning("earliest plausible position of the change"),
    "change_index_upper": Meaning("latest plausible position of the change"),
    "change_time": Meaning("time of the first observation of the new regime"),
    "change_time_lower": Meaning("earliest plausible time of the change"),
    "change_time_upper": Meaning("latest plausible time of the change"),
    "before": Meaning("{} before the change", 1),
    "after": Meaning("{} after the change", 1),
    "bandwidth": Meaning("multiplier bandwidth b"),
    "long_run_variance": Meaning(
        "long-run variance of the pseudo-observations", 2, is_difference=True
    ),
    "persistence": Meaning("lag-1 autocorrelation of the pseudo-observations"),
    "replicates": Meaning("bootstrap replicates", 1, is_difference=True),
    "n_obs": Meaning("number of observations used"),
    "status": Meaning("whether the series could be analysed", flags=flag_values(Status)),
    "caution": Meaning(caution.LONG_NAME, flags=caution.caution_attributes()),
    "checksum": Meaning("weighted mean of the data, by which regimes knows them"),
}


# What `change_points` and `scan` both record of a series' fit.
FIT_MEANINGS = {
    "visible": Meaning("whether a plot shows this change"),
    "maybe_trend": Meaning("whether a gradual trend would fit nearly as well as this change"),
    "transition_start_index": Meaning("position of the first observation after the old regime"),
    "transition_start_time": Meaning("time of the first observation after the old regime"),
    "transition_end_index": Meaning("position of the first observation at the new level"),
    "transition_end_time": Meaning("time of the first observation at the new level"),
    "prominence": Meaning("the move as a share of the range of the level, or of the larger spread"),
    "omits_outlier": Meaning("whether an outlier that was left out would have moved its size"),
    "n_outliers": Meaning("number of outliers, which no date or size depends on"),
    "extreme_value": Meaning("the observation that is furthest from the fit", 1),
    "extreme_index": Meaning("position of that observation"),
    "extreme_time": Meaning("time of that observation"),
    "scale": Meaning("the scale on which regimes are straight", flags=flag_values(Scale)),
}
Include = Literal["significant", "visible"]


def includes_visible(include: Any, result: xr.Dataset | None = None) -> bool:
    """Read the option, and check that a result of `change_points` holds what it asks for."""
    require_choice("include", include, ("significant", "visible"))
    is_lacking = result is not None and "n_changes" in result and "include" not in result.attrs
    if include == "visible" and is_lacking:
        raise ValueError(
            "This result holds only the significant changes. To get the visible ones too, run "
            "change_points(..., include='visible')."
        )
    return bool(include == "visible")


def status_attributes() -> dict[str, Any]:
    return flag_values(Status)


def shared(*names: str) -> dict[str, Meaning]:
    """For a verb that places shared variables among its own."""
    return {name: MEANINGS[name] for name in names}


def season_attributes(season: Request) -> dict[str, str]:
    return {"season": " ".join(map(str, season))} if season else {}


def recorded_season(result: xr.Dataset) -> list[str | float]:
    """The `season` with which to repeat the run."""
    return [
        word if word.isalpha() else float(word) for word in result.attrs.get("season", "").split()
    ]


def require_result(result: Any, *variables: str) -> None:
    """Check that this is a result which this release can read, and that it has `variables`."""
    if not isinstance(result, xr.Dataset) or not (
        "ustat_format" in result.attrs or "status" in result.data_vars
    ):
        raise ValueError(
            "This is not a result of ustat_accessor. Call a verb first, for example "
            "result = data.ustat.change_test('variance')."
        )
    if result.attrs.get("ustat_format", FORMAT) > FORMAT:
        raise ValueError(
            f"This result has format {result.attrs['ustat_format']}, and this release reads up to "
            f"{FORMAT}. Upgrade ustat-accessor."
        )
    for name in variables:
        if name not in result.data_vars:
            raise ValueError(f"The result has no {name!r}. It has {listed(result.data_vars, 20)}.")


def series_name(result: xr.Dataset) -> str:
    return str(result.attrs.get("series_name") or result.encoding.get("series_name", ""))


def with_name_unsaved(result: xr.Dataset) -> xr.Dataset:
    """Where a lone series' result has always been identical to its part of a frame's result."""
    if "series_name" in result.attrs and result.variables["status"].ndim == 0:
        result.encoding["series_name"] = result.attrs.pop("series_name")
    return result
