"""Audits every change that `scan` tells of raw real panels, against the data themselves."""

import importlib.util
import warnings

import numpy as np
import pandas as pd

from ustat_accessor.core.scan.findings import What

from .. import marked_series, real_tables
from ..command import print_table
from ..real_series import r_data
from ..tables.penalty_designs import adjusted

CHECKS = ("in range", "direction", "interval", "fit", "values")
# The data on each side of a step: at most this many values, within its two regimes.
NEAR = 12


def faults(data, result):
    """(series, slot, failed checks) for each visible change of a scan of a wide table."""
    values = adjusted(data).columns
    fitted = data.ustat.regimes(result, include="visible")["fitted"].to_numpy().T
    arrays = {name: result[name].values for name in result.data_vars}
    for s, raw in enumerate(data.to_numpy(float).T):
        own, x = {name: array[s] for name, array in arrays.items()}, values[s]
        if own["n_outliers"]:  # the fit says that it leaves this one out
            x = np.where(np.arange(len(x)) == own["extreme_index"], np.nan, x)
        is_move = np.isin(own["what"], [What.LEVEL, What.SLOPE])
        edges = np.r_[0, own["change_index"][is_move], len(x)].astype(int)
        for slot in np.flatnonzero(own["visible"]):
            change = {name: v[slot] for name, v in own.items() if np.ndim(v)}
            passed = _in_range(change, raw), _direction(change, x, edges), _interval(change)
            passed += _is_closer_than_mean(x, fitted[s]), _values(change, x, edges)
            yield data.columns[s], slot, [c for c, ok in zip(CHECKS, passed, strict=True) if not ok]


def _in_range(change, raw):
    low, high, sides = np.nanmin(raw), np.nanmax(raw), np.array([change["before"], change["after"]])
    if change["what"] == What.SPREAD:
        return (sides >= 0).all()
    slack = 1e-9 * (high - low)
    return ((low - slack <= sides) & (sides <= high + slack)).all()


def _direction(change, x, edges):
    if change["what"] == What.SPREAD:
        return True
    if change["what"] == What.TREND:
        return change["difference"] * change["slope_after"] > 0
    left, right = _sides(change, x, edges)
    if change["what"] == What.SLOPE:
        first, second = (np.polyfit(side.index, side, 1)[0] for side in (left, right))
        return (second - first) * (change["slope_after"] - change["slope_before"]) > 0
    # A slight step shows only in its whole regimes, and a step between slopes only nearby.
    is_flat = change["slope_before"] == change["slope_after"] == 0
    near = max(len(left), len(right)) if is_flat else NEAR
    moves = [_middle(right.iloc[:k]) - _middle(left.iloc[-k:]) for k in (near, NEAR // 4)]
    return (np.array(moves[: 2 - is_flat]) * change["difference"] > 0).any()


def _values(change, x, edges):
    """A sloping side of a step is where the data are, within half the step and their scatter."""
    if change["what"] != What.LEVEL:
        return True
    left, right = _sides(change, x, edges)
    for name, near in (("before", left.iloc[::-1]), ("after", right)):
        scatter, near = 2 * near.iloc[: 2 * NEAR].diff().abs().mean(), near.iloc[: NEAR // 2]
        miss = max(near.min() - change[name], change[name] - near.max())
        if change[f"slope_{name}"] and miss > abs(change["difference"]) / 2 + scatter:
            return False
    return True


def _sides(change, x, edges):
    """The data of the regime before a change, and of that after it."""
    date, begin, end = (
        int(change[name])
        for name in ("change_index", "transition_start_index", "transition_end_index")
    )
    left, right = x[edges[edges < date][-1] : begin], x[end : edges[edges > date][0]]
    return pd.Series(left).dropna(), pd.Series(right).dropna()


def _middle(values):
    """A mean that one wild value does not decide."""
    return values.clip(*values.quantile([0.02, 0.98], interpolation="nearest")).mean()


def _interval(change):
    excludes_zero = change["difference_lower"] * change["difference_upper"] > 0
    return change["what"] == What.SLOPE or excludes_zero == (change["pvalue"] < 0.05)


def _is_closer_than_mean(x, fitted):
    return np.nanmean((x - fitted) ** 2) <= np.nanvar(x) * (1 + 1e-9) or not np.ptp(fitted)


def _wide(table, time, key, value):
    return table.pivot_table(value, time, key, aggfunc="sum")


def panels():
    polio = r_data("dslabs", "us_contagious_diseases").query("disease == 'Polio'")
    world = r_data("dslabs", "gapminder")
    weather = r_data("nycflights13", "weather").assign(time=lambda t: pd.to_datetime(t.time_hour))
    weather = _wide(weather, "time", "origin", ["temp", "humid", "precip", "pressure", "visib"])
    found = {
        "US employment, monthly": real_tables.jobs(),
        "Texas house sales, monthly": real_tables.housing(),
        "Chicago stations, daily": real_tables.stations(),
        "New York flights, daily counts": real_tables.flights(),
        "polio by state, yearly counts": _wide(polio, "year", "state", "count"),
        "life expectancy, yearly": _wide(world, "year", "country", "life_expectancy"),
        "airport weather, hourly": weather.replace({"pressure": {0: np.nan}}),
        "European share indices, daily": r_data("datasets", "EuStockMarkets").iloc[:, 1:],
        "exchange rates, daily": r_data("Ecdat", "Garch")[["dm", "bp", "cd", "dy", "sf"]],
    }
    if importlib.util.find_spec("eofs"):
        sea = real_tables.sea().stack(cell=["latitude", "longitude"])
        found["Pacific winters, yearly"] = pd.DataFrame(sea.dropna("cell").values)
    found = {name: t.unstack() if isinstance(t, pd.Series) else t for name, t in found.items()}
    return {name: table.set_axis([*map(str, table)], axis=1) for name, table in found.items()}


def audit():
    tables = {name: [table] for name, table in panels().items()}
    tables["the marked series"] = [marked_series.series(n).to_frame() for n in marked_series.NAMES]
    rows, failed = [], []
    for name, each in tables.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = [row for data in each for row in faults(data, data.ustat.scan(progress=False))]
        failed += [(name, *row) for row in found if row[2]]
        counts = [sum(check in row[2] for row in found) for check in CHECKS]
        share = 100 * np.mean([not row[2] for row in found])
        rows.append([name, sum(data.shape[1] for data in each), len(found), *counts, share])
    print_table(
        "Changes that fail each check", ["panel", "series", "changes", *CHECKS, "% pass"], rows
    )
    print_table("Those that fail", ["panel", "series", "slot", "checks"], failed)


SECTIONS = {"truthfulness": audit}
