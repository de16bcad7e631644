"""One series as its verb saw it, and the curves that follow from that without resampling."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from ..core.analyses import regimes as analysis
from ..core.analyses.steps import seasonally_adjusted
from ..core.data.block import Block
from ..core.data.status import MIN_LENGTH, MIN_LENGTH_TO_ESTIMATE
from ..core.kernels import KERNELS, Kernel
from ..core.numerics.arrays import Floats, Ints
from ..core.preprocess.season import read_season
from ..core.statistic import Statistic
from ..inputs import Panel
from ..inputs.series_labels import find_labels
from ..labels import store, store_with_blank
from ..results.origin import refuse
from ..results.schema import recorded_season
from ..verbs.per import slope_unit
from .lookup import Series

# A moving window holds this part of a series, and is placed this many times at most.
_WINDOWS_PER_SERIES, _MOST_WINDOWS = 16, 300


def numbers(result: xr.Dataset, name: str) -> Floats:
    """One series' values, flat. A variable that the result lacks is one NaN."""
    return result[name].values.ravel().astype(float) if name in result else np.array([np.nan])


def number(result: xr.Dataset, name: str) -> float:
    """`where` spreads a series' value along `change`, and blanks some of the copies."""
    return float(np.fmax.reduce(numbers(result, name), initial=np.nan))


@dataclass(frozen=True)
class Replay:
    series: Series
    panel: Panel
    kernel: Kernel | None  # None for a custom one that was not passed again

    @property
    def result(self) -> xr.Dataset:
        return self.series.result

    @property
    def is_of_level(self) -> bool:
        """Whether the parameter can be drawn over the data."""
        return self.kernel is not None and self.kernel.aspect in ("level", "distribution")

    @property
    def per(self) -> float:
        """The elapsed time over which the result gives its slopes."""
        return slope_unit(self.panel, self.result.attrs.get("per", "year")).length

    @cached_property
    def given(self) -> Block:
        block = Block.of(self.series.values, np.arange(len(self.series.values))[None])
        return replace(block, times=self.panel.times)

    @cached_property
    def block(self) -> Block:
        """Without the cycles that the verb took out."""
        season, chooses_scale = read_season(recorded_season(self.result)), "scale" in self.result
        return seasonally_adjusted(self.given, season, self.kernel, chooses_scale)[0]

    @cached_property
    def statistic(self) -> Statistic:
        return (self.kernel or KERNELS["mean"]).fit(self.block, MIN_LENGTH_TO_ESTIMATE)

    def fitted(self, changes: xr.Dataset) -> Floats:
        """The level or line of each regime, at each time. Refuses other data than the result's."""
        size = len(numbers(changes, "change_index"))
        along = {name: np.resize(numbers(changes, name), size) for name in analysis.Changes._fields}
        names = {name: name for name in ("n_obs", "final_value", "final_slope", "scale")}
        names["n_found"] = "n_found" if "n_found" in changes else "n_changes"
        names["recorded_checksum"] = "checksum"
        try:
            found = analysis.regimes(
                self.statistic,
                given=self.given,
                cycles=None,
                kernel_is_known=self.kernel is not None,
                per=self.per,
                number=np.zeros(1, np.int64),
                **{key: np.array([number(changes, name)]) for key, name in names.items()},
                **{name: values[None] for name, values in along.items()},
            )
        except analysis.OtherDataError as error:
            refuse(" ".join(filter(None, ["the series", self.series.name, error.args[0]])))
        return self.while_observed(found["fitted"][0])

    def require_same_values(self) -> None:
        self.fitted(self.result[[name for name in ("n_obs", "checksum") if name in self.result]])

    def while_observed(self, curve: Floats | float) -> Floats:
        """Blank before the first observation and after the last."""
        seen = np.asarray(np.isfinite(self.series.values).all(axis=0))
        begun, unfinished = seen.cumsum() > 0, seen[::-1].cumsum()[::-1] > 0
        return np.where(begun & unfinished, curve, np.nan)

    def places_of(self, times: xr.DataArray) -> Ints:
        """Where a result's time labels are on the data's axis, or -1."""
        is_coordinate = times.name in times.dims
        stored = (
            store(self.panel.time)[0]
            if is_coordinate
            else store_with_blank(self.panel.time)[0][:-1]
        )
        return find_labels(times.values.ravel(), stored)

    def along_time(self, name: str) -> Floats:
        """A variable of the result, which may hold only some of the times."""
        array = self.result[name]
        places = self.places_of(array[array.dims[0]])
        if (places < 0).any():
            refuse("its time axis is not the one that they have")
        curve = np.full(len(self.panel.time), np.nan)
        curve[places] = array.values
        return curve

    def process(self) -> Floats:
        fitted = self.statistic
        return fitted.sample.on_time_axis(fitted.scaled(fitted.change.process), fitted.lengths)[0]


def moving_estimate(fitted: Statistic) -> tuple[Floats, int]:
    """The parameter in centred windows, at some times and NaN at the rest; and their width."""
    sample, n = fitted.sample, int(fitted.sample.lengths[0])
    width = max(n // _WINDOWS_PER_SERIES, MIN_LENGTH)
    width = int(round(width, 1 - len(str(width)))) if width > 20 else width
    start = np.arange(0, n - width + 1, max(math.ceil(n / _MOST_WINDOWS), 1))
    curve = np.full(sample.block.columns.shape[1], np.nan)
    if len(start):
        middle = sample.positions[0, start + width // 2]
        curve[middle] = fitted.describe(0 * start, start, start + width)
    return curve, width
