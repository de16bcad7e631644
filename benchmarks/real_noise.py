"""Real noise with a known truth: whole cycles or blocks of a real series, drawn at random.

A draw has the source's shape, tails and short-range memory, and no change. Sources alternate in
the order listed: the first, third and so on are for tuning, and the others are held out.
"""

import functools
from typing import NamedTuple

import numpy as np
import pandas as pd

from .real_series import clemson_heat, darwin_pressure, r_data, r_dated

# The planted step, in standard errors of a series' mean, and its place as a share of the length.
STEP_SIZE, STEP_PLACE = 10, 0.4


class Source(NamedTuple):
    values: np.ndarray
    block_length: int
    n_blocks: int  # in each series drawn
    frequency: str


def _no_leap_days(x):
    return x[~((x.index.month == 2) & (x.index.day == 29))]


def _births():
    births = r_data("mosaicData", "Births")
    return births.births[births.year >= 1984]


def _wind():
    weather = r_data("nycflights13", "weather").query("origin == 'JFK'")
    speed = pd.Series(weather.wind_speed.values, pd.to_datetime(weather.time_hour))
    return speed.asfreq("h").interpolate(limit=2)


def _nitrogen_oxides():
    """Of the days that have all their hours."""
    days = r_data("robustbase", "NOxEmissions").groupby("julday")
    return np.exp(days.filter(lambda day: len(day) == 24).LNOx)


def _calls():
    """Totals of business days, from a Monday. Weeks with a holiday are never drawn."""
    calls = r_dated("fpp3", "bank_calls", "Calls", "DateTime")
    return calls.resample("D").sum(min_count=1).asfreq("B")


def _deaths():
    """Before the hurricane of September 2017."""
    return r_dated("dslabs", "pr_death_counts", "deaths", "date").asfreq("D")[:"2017-08"]


# name: (loader, block length, blocks in a series, frequency)
_RECIPES = {
    "monthly temperature": (lambda: clemson_heat().resample("MS").mean(), 12, 30, "MS"),
    "daily temperature": (lambda: _no_leap_days(clemson_heat()), 365, 20, "D"),
    "daily rain": (lambda: r_data("texmex", "rain").dat, 365, 20, "D"),
    "daily power": (lambda: r_data("fpp2", "elecdaily").Demand, 7, 52, "D"),
    "hourly power": (lambda: r_data("fpp2", "elecdemand").Demand[::2], 24, 30, "h"),
    "daily births": (_births, 7, 52, "D"),
    "tree rings": (lambda: r_data("datasets", "treering").value, 25, 20, "YS"),
    "share returns": (lambda: r_data("evir", "bmw").dat, 25, 40, "B"),
    "river level": (lambda: r_data("boot", "manaus").value, 12, 30, "MS"),
    "hourly wind": (_wind, 24, 30, "h"),
    "air quality": (_nitrogen_oxides, 24, 30, "h"),
    "sunspots": (lambda: r_data("datasets", "sunspot.year").value, 11, 30, "YS"),
    "currency returns": (lambda: np.log(r_data("Ecdat", "Garch").dm).diff()[1:], 25, 40, "B"),
    "call volumes": (_calls, 5, 52, "B"),
    "daily deaths": (_deaths, 7, 52, "D"),
    "rail traffic": (lambda: r_data("modeldata", "Chicago").ridership, 7, 52, "D"),
    "drug sales growth": (lambda: np.log(r_data("fpp2", "a10").value).diff()[1:], 12, 30, "MS"),
    "air pressure": (darwin_pressure, 12, 30, "MS"),
}
NAMES = tuple(_RECIPES)
TUNING, HELD_OUT = NAMES[::2], NAMES[1::2]


@functools.cache
def source(name):
    load, *layout = _RECIPES[name]
    return Source(np.asarray(load(), float), *layout)


def draw(name, count, rng):
    """A frame of `count` series with no change, and the standard error of one's mean."""
    values, length, repeats, frequency = source(name)
    blocks = values[: len(values) // length * length].reshape(-1, length)
    blocks = blocks[~np.isnan(blocks).any(axis=1)]
    n = length * repeats
    panel = blocks[rng.integers(len(blocks), size=(count, repeats))].reshape(count, n).T
    labels = pd.Series(0, pd.date_range("1701-01-01", periods=n + 9, freq=frequency))
    times = (_no_leap_days(labels) if length == 365 else labels).index[:n]
    return pd.DataFrame(panel, times), np.sqrt(blocks.sum(axis=1).var() / length / n)


def with_step(frame, standard_error):
    """A draw with the planted step, and the position of the first raised row."""
    start = round(STEP_PLACE * len(frame))
    step = STEP_SIZE * standard_error * (np.arange(len(frame)) >= start)
    return frame.add(step, axis=0), start
