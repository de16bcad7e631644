"""`caution` in a result: its attributes, its words, and the one warning."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..core.data.status import Status
from ..core.diagnostics import Caution
from ..core.numerics.arrays import Array
from ..messages import listed, warn

LONG_NAME = "why the result may mislead"
WORDS = {flag: str(flag.name).lower() for flag in Caution}

# What such a series has or is, and the cure.
_ADVICE = {
    Caution.SEASONAL: ("a cycle that was left in", "pass season='auto'"),
    Caution.TREND: (
        "a drift where the method assumes steps",
        "use trend_test, or change_points with trend='auto'",
    ),
    Caution.WANDERING: (
        "like a random walk, as prices are",
        "no method holds, so take differences or returns first",
    ),
    Caution.SLOW_NOISE: (
        "so persistent, in level or volatility, that the method misses its error rate",
        "trust only very small p-values, or use a longer record",
    ),
    Caution.HELD_VALUES: (
        "values repeated in runs, as after a forward fill",
        "keep only the real observations, and leave gaps as NaN",
    ),
    Caution.SHORT: ("too few observations for the error rate to hold", "use a longer record"),
    Caution.UNEVEN_TIME: (
        "a long gap or uneven spacing, while rows count as evenly spaced",
        "resample to one step, or analyse each stretch apart",
    ),
    Caution.CAPPED: ("more changes than were kept", "raise max_changes"),
}
# Plain noise draws one of these flags in at most this share of series.
_BY_CHANCE = Caution.SEASONAL | Caution.TREND | Caution.WANDERING | Caution.SLOW_NOISE
_CHANCE = 0.008
# These verbs also weigh steps against slopes, which chance can decide.
_CHANCE_BY_VERB = {"compare": 0.03, "scan": 0.03, "monitor": 0.03, "change_points": 0.05}
_LARGE_PANEL = 200
_SEARCHES, _UNSTEADY = ("change_points", "scan"), Caution.WANDERING | Caution.SLOW_NOISE
# Why a series was not tested, with the cure where there is one.
_UNTESTED = {
    Status.NON_FINITE: "infinite or missing values; replace them by NaN, with nan_policy='omit'",
    Status.TOO_SHORT: "too few observations",
    Status.DEGENERATE: "no variation",
    Status.NO_DATA: "no observations",
}
# The verbs whose `method` can be "calibrated", which bears more memory and shorter series.
_CAN_BE_CALIBRATED = ("change_test", "conf_int")


def caution_attributes() -> dict[str, Any]:
    masks = np.array(list(WORDS), np.int16)
    return {"flag_masks": masks, "flag_meanings": " ".join(WORDS.values())}


def caution_words(values: Array) -> Array:
    """Such as "seasonal, trend" for each value; "" for none, or for NaN."""
    texts = [", ".join(word for flag, word in WORDS.items() if n & flag) for n in range(256)]
    return np.array(texts, object)[np.nan_to_num(values).astype(np.int64)]


def warn_of_cautions(result: xr.Dataset, notes: Sequence[str] = ()) -> None:
    """Count the series by cause and name each cure, after `notes`, in one warning.

    A few flags in a large panel are chance, and draw none. A lazy result is never computed.
    """
    sentences = [*notes, *_untested(result)]
    flags = result.variables["caution"].data if "caution" in result.variables else None
    if isinstance(flags, np.ndarray) and flags.any():
        if result.attrs.get("include") == "visible":  # which is their cure
            flags = flags & ~int(_UNSTEADY)
        analysed = int((result.variables["status"].values == Status.OK).sum())
        if not _are_chance(flags, analysed, result.attrs.get("verb", "")):
            count = np.count_nonzero(flags)
            sentences.append(
                f"The result may mislead for {count:,} of {flags.size:,} series (see `caution`)."
            )
            for flag, word in WORDS.items():
                if count := np.count_nonzero(flags & int(flag)):
                    cause, cure = _advice(flag, result.attrs)
                    sentences.append(f"{count:,} {word} ({cause}): {cure}.")
    if sentences:
        warn(" ".join(sentences))


def _untested(result: xr.Dataset) -> list[str]:
    """A search lists what it found, so a series that it skipped would go unnoticed."""
    status = result.variables.get("status")
    if result.attrs.get("verb") not in _SEARCHES or status is None or status.chunks is not None:
        return []
    causes, count = [], 0
    for flag, cause in _UNTESTED.items():
        # On a grid, empty cells are land or sea.
        places = np.argwhere(status.values == flag)
        if len(places) and not (flag == Status.NO_DATA and status.ndim > 1):
            axes = [result[dim].values[places[:, k]].tolist() for k, dim in enumerate(status.dims)]
            names = listed(axes[0] if len(axes) == 1 else list(zip(*axes, strict=True)), 5)
            causes.append(f"{names} ({cause})" if axes else cause)
            count += len(places)
    head = f"{count:,} of {status.size:,} series could not be tested (see `status`)"
    return [f"{head}: {'; '.join(causes)}."] if count else []


def _are_chance(flags: Array, analysed: int, verb: str) -> bool:
    expected = _CHANCE_BY_VERB.get(verb, _CHANCE) * analysed
    most = expected + 2 * math.sqrt(expected) if analysed >= _LARGE_PANEL else 0
    return not np.any(flags & ~int(_BY_CHANCE)) and bool(np.count_nonzero(flags) <= most)


def _advice(flag: Caution, attributes: Mapping[Hashable, Any]) -> tuple[str, str]:
    verb, method = attributes.get("verb"), attributes.get("method")
    cause, cure = _ADVICE[flag]
    if verb == "monitor" and flag in Caution.TREND | Caution.WANDERING:
        return (
            "a history that itself changed or drifts",
            "pass trend='auto', or begin it after the last change",
        )
    if verb == "compare" and flag == Caution.TREND:
        return "a drift that may pass for a step", "pass trend=True"
    if verb == "change_points" and flag == Caution.TREND and attributes.get("trend") == "auto":
        return "a step that a slope would fit nearly as well", "see `maybe_trend`"
    if verb == "change_points" and flag in _UNSTEADY:
        swings = "slow swings" if flag == Caution.SLOW_NOISE else "the swings of a random walk"
        return f"{swings}, in which a real change may not be significant", "pass include='visible'"
    if verb in _SEARCHES and flag == Caution.SEASONAL and "auto" in attributes.get("season", ""):
        return "a cycle that itself changed", "analyse each stretch apart"
    can_switch = verb in _CAN_BE_CALIBRATED and method != "calibrated"
    if can_switch and flag in Caution.SLOW_NOISE | Caution.SHORT:
        return cause, "use method='calibrated'"
    if flag == Caution.SEASONAL and "season" in attributes:
        return cause, "add its name or length to `season`, or pass season='auto'"
    return cause, cure.replace("record", "history") if verb == "monitor" else cure
