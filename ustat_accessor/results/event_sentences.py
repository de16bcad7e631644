"""Each event as a row of a table, with a sentence."""

import math
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.numerics.arrays import Floats, Ints
from ..core.scan.findings import What
from ..labels import restore
from ..messages import require_share
from .event_members import Keys
from .events import EVENT, with_event_dimension
from .findings import has_arbitrary_zero
from .formats import figure, figures, percent, pvalue_text, span, time_text

# The parts of such a quantity do not add up to a total.
_NOT_ADDITIVE = re.compile(
    r"(?i)price|rate|ratio|index|mean|median|average|avg|share|pct|per\b|clos"
)
_NAMED_MEMBERS = 3
# One slope is as good as level beside another that is this many times as steep.
_FLAT = 4


def events_summary(result: xr.Dataset, alpha: float | None = None) -> pd.DataFrame:
    """Every event; or with `alpha`, those whose adjusted p-value is at most that."""
    result = with_event_dimension(result).compute()
    if alpha is not None:
        require_share("alpha", alpha)
        result = result.isel({EVENT: result["pvalue_adjusted"].values <= alpha})
        result["significant"] = result["pvalue_adjusted"] <= alpha
    told = list(each_event(result))

    def column(name: str) -> Any:
        return restore(result[name].values, result[name].attrs).array

    columns = {
        "what": pd.array([event.what.name.lower() for event in told], str),
        **{name: column(name) for name in ("direction", "change_time", "end_time", "n_series")},
        **{name: column(name) for name in ("significant", "pvalue_adjusted")},
        "series": pd.Index([event.leader() for event in told], object, tupleize_cols=False).array,
        "text": pd.array([event.sentence() for event in told], str),
    }
    return pd.DataFrame(columns, pd.Index(result[EVENT].values, name=EVENT))


def each_event(result: xr.Dataset) -> Iterator["EventText"]:
    result = with_event_dimension(result).compute()
    keys = Keys(result)
    return (EventText(result.isel({EVENT: k}), keys) for k in range(result.sizes[EVENT]))


class EventText:
    """The words for one event. Arrays have an entry for each member."""

    def __init__(self, one: xr.Dataset, keys: Keys) -> None:
        self.one, self.keys = one, keys
        self.what, self.direction = What(int(one["what"])), int(one["direction"])
        self.members: Ints = np.flatnonzero(keys.flat(one["member"]) == 1)
        self.is_episode = bool(np.isfinite(one["end_index"]))
        self.before, self.difference = self._numbers("before"), self._numbers("difference")
        self._resolution = str(one.attrs.get("time_resolution", "label"))
        self._units = str(one["before"].attrs.get("units", "1"))

    def _numbers(self, name: str) -> Floats:
        return self.keys.flat(self.one[name])[self.members].astype(float)

    def _time(self, name: str) -> Any:
        return restore(self.one[name].values.reshape(1), self.one[name].attrs)[0]

    @cached_property
    def has_ratios(self) -> bool:
        """Whether the sizes make sense as percentages."""
        if self.what == What.DEPENDENCE:
            return False
        names = " ".join([self.keys.quantity, *map(self.keys.name, self.members[:20])])
        is_arbitrary = has_arbitrary_zero(names, self._units)
        has_zero = self.what == What.SPREAD or (
            not is_arbitrary and (self._numbers("lowest") >= 0).all()
        )
        # A percentage of next to nothing says little.
        return bool(has_zero and 2 * np.sum(self.difference >= 9 * self.before) < len(self.members))

    @cached_property
    def sizes(self) -> Floats:
        """Each member's move, or change of slope; as a share of its level if that makes sense."""
        sizes = self.difference
        if self.what == What.SLOPE:
            sizes = self._numbers("slope_after") - self._numbers("slope_before")
        return self._relative(sizes)

    def _relative(self, sizes: Floats) -> Floats:
        with np.errstate(all="ignore"):
            base = np.where(self.before > self.difference / 9, self.before, np.nan)
            return sizes / base if self.has_ratios else sizes

    @cached_property
    def ranking(self) -> Ints:
        """The places of the members, with the largest move first."""
        return np.argsort(-self.direction * self.sizes, kind="stable")

    def leader(self) -> Any:
        return self.keys.label(self.members[self.ranking[0]]) if len(self.members) else None

    def headline(self) -> str:
        text = f"{self._when()}: {self._what()}"
        return text.replace("o", "O", 1) if text.startswith("observation") else text

    def sentence(self) -> str:
        if not len(self.members):
            return f"{self._when()}: none of these series took part."
        clauses = [self.headline(), self._leaders(), self._main_part(), self._recovery()]
        doubt = "a gradual trend would fit nearly as well" * bool(self.one["maybe_trend"])
        return "; ".join(filter(None, [*clauses, self._evidence(), doubt])) + "."

    def _when(self) -> str:
        if self.what == What.TREND:
            return "Throughout"
        first, last = self._time("onset_start_time"), self._time("onset_end_time")
        years = int(self.one["n_occurrences"])
        if (
            years > 1
            or first == last
            or (self.is_episode and self.one["end_index"] <= self.one["onset_end_index"])
        ):
            text = time_text(self._time("change_time"), self._resolution)
        else:
            text = span(first, last, self._resolution, "to")
        return (
            f"{text}, and about then in {years - 1} other year{'s' * (years > 2)}"
            if years > 1
            else text
        )

    def _who(self) -> str:
        count, of = len(self.members), self.keys.count
        if count == 1:
            return self.keys.name(self.members[0])
        noun = "cells" if self.keys.grid else "series"
        if count == of:
            return f"both {noun}" if count == 2 else f"all {count:,} {noun}"
        common = self.keys.in_common(self.members)
        return f"{count:,} of {of:,} {noun}" + f" ({common})" * bool(common)

    def _what(self) -> str:
        who, verb = self._who(), "rose" if self.direction > 0 else "fell"
        if self.what == What.SLOPE:
            return f"{who} {self._bend()}"
        # The spread of a series that wanders is that of its steps.
        spread = "the volatility of " if self._wanders() else "the spread of "
        subject = {What.SPREAD: spread, What.DEPENDENCE: "the correlation of "}
        text = f"{subject.get(self.what, '')}{who} {verb}"
        if self.what == What.TREND:
            text = f"{who} trended {'up' if self.direction > 0 else 'down'}"
        if not np.isfinite(self.sizes).any():
            return text
        size = self._size(abs(_median(self.sizes))) + " in all" * (self.what == What.TREND)
        if len(self.members) > 1:
            return f"{text}, typically by {size}"
        if self.what == What.SPREAD and self._wanders():
            return f"{text} by {size}"
        ends = figures(self.before[0], self.before[0] + self.difference[0])
        return f"{text} by {size} ({ends[0]} to {ends[1]})"

    def _size(self, size: float, signed: bool = False) -> str:
        text = percent(size) if self.has_ratios else figure(size, 2) + self._unit_text()
        return "+" * bool(signed and size > 0) + text

    def _unit_text(self) -> str:
        if self._units in ("", "1") or self.what == What.DEPENDENCE:
            return ""
        return self._units if self._units == "%" else f" {self._units}"

    def _slope_unit(self) -> tuple[float, str]:
        """A year is too long for data that come by the minute."""
        per = str(self.one.attrs.get("slope_per", "unit of time"))
        if per == "year" and self._resolution in ("minute", "second"):
            return 1 / 365.25, "day"
        return 1, "year" if self._resolution == "year" and per.startswith("unit of") else per

    def _bend(self) -> str:
        factor, per = self._slope_unit()
        old, new = (
            factor * _median(self._relative(self._numbers(f"slope_{side}")))
            for side in ("before", "after")
        )
        if abs(new) * _FLAT < abs(old):
            verb = "levelled off"
        elif abs(old) * _FLAT < abs(new) or old * new < 0:
            verb = "began to rise" if new > 0 else "began to fall"
        else:
            pace = "faster" if abs(new) > abs(old) else "more slowly"
            verb = f"began to {'rise' if new > 0 else 'fall'} {pace}"
        slopes = f"from {self._size(old, True)} to {self._size(new, True)} per {per}"
        return f"{verb}, {'typically ' * (len(self.members) > 1)}{slopes}"

    def _leaders(self) -> str:
        places = [k for k in self.ranking[:_NAMED_MEMBERS] if np.isfinite(self.sizes[k])]
        if len(self.members) == 1 or not places:
            return ""
        names = [self.keys.name(self.members[k]) for k in places[: 1 if self.keys.grid else None]]
        if self.what != What.SLOPE:
            names = [
                f"{n} ({self._size(self.sizes[k], True)})"
                for n, k in zip(names, places, strict=False)
            ]
        start = (
            "they are"
            if len(names) == len(self.members)
            else "most at"
            if self.keys.grid
            else "most in"
        )
        return f"{start} {_and(names)}"

    def _main_part(self) -> str:
        """Who accounts for most of the move, if the series are parts of one total."""
        if self.what != What.LEVEL or not self._is_additive():
            return ""
        order = np.argsort(-np.abs(self.difference), kind="stable")
        shares = self.difference[order].cumsum() / self.difference.sum()
        count = int(np.searchsorted(shares, 0.5, "right")) + 1
        if count > min(_NAMED_MEMBERS, len(self.members) / 3):
            return ""
        names = _and([self.keys.name(series) for series in self.members[order[:count]]])
        move = "rise" if self.direction > 0 else "fall"
        return (
            f"{names} make{'s' * (count == 1)} up {percent(shares[count - 1])} of the summed {move}"
        )

    def _recovery(self) -> str:
        if not self.is_episode:
            return ""
        totals, end = self._numbers("total"), time_text(self._time("end_time"), self._resolution)
        back = np.count_nonzero(np.isfinite(totals))
        is_all = back == len(self.members) or self.what != What.LEVEL
        text = ("" if is_all else f"{back:,} {'were' if back > 1 else 'was'} ") + "back "
        text += f"by {end}"
        if back and self._is_additive():
            side = "over" if self.direction > 0 else "short"
            text += f", {figure(abs(np.nansum(totals)))} {side} in all"
        return text

    def _is_additive(self) -> bool:
        """Whether the series are amounts of one thing: counts, or a column of a long table."""
        quantity = self.keys.quantity
        if self.keys.grid or "data_units" in self.one.coords or _NOT_ADDITIVE.search(quantity):
            return False
        return self.has_ratios and bool(quantity or (self._numbers("lowest") % 1 == 0).all())

    def _wanders(self) -> bool:
        return bool(2 * np.count_nonzero(self._numbers("basis")) > len(self.members))

    def _evidence(self) -> str:
        pvalue = float(self.one["pvalue_adjusted"])
        if self.one["significant"]:
            return f"adjusted {pvalue_text(pvalue)}"
        if math.isnan(pvalue) and self.is_episode:
            return "too brief to test"
        if self._wanders() and self.what <= What.TREND:
            return f"not significant, as the series wander{'s' * (len(self.members) == 1)}"
        return "not significant"


def _median(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else math.nan


def _and(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
