"""What `scan` finds in mixed tables, and how much of that is false."""

import warnings

import numpy as np
import pandas as pd

from ustat_accessor import simulate
from ustat_accessor.results.scan import What
from ustat_accessor.verbs.scan import scan

from ..command import print_table
from .common import generator

DAYS, SERIES, TABLES = 730, 60, 40
FAMILIES = ("weekly", "price", "plain")
EVENTS = ("level", "spread", "trend", "slope")
# A finding counts if it is of the right kind and within this many days.
NEAR = {"level": 14, "spread": 45, "slope": 90, "trend": None}


def _garch(rng, n):
    shocks, values, variance = rng.standard_t(7, n) * np.sqrt(5 / 7), np.empty(n), 1.0
    for t in range(n):
        values[t] = np.sqrt(variance) * shocks[t]
        variance = 0.04 + 0.08 * values[t] ** 2 + 0.88 * variance
    return values


def _autoregressive(rng, n, phi):
    values = simulate.panel(n, 1, model=simulate.AR1(phi), rng=rng).values.ravel()
    return values * np.sqrt(1 - phi**2)


# The noise of the other series, and the returns of prices; each of variance 1.
NOISES = {
    "white": (lambda rng, n: rng.normal(size=n),) * 2,
    "AR(1) 0.5": (lambda rng, n: _autoregressive(rng, n, 0.5), lambda rng, n: rng.normal(size=n)),
    "t(4)": (lambda rng, n: rng.standard_t(4, n) / np.sqrt(2),) * 2,
    "AR(1) 0.3, GARCH prices": (lambda rng, n: _autoregressive(rng, n, 0.3), _garch),
}


def mixed_table(rng, noise, size=1.0, n_planted=16):
    """The table, and {column: (what, row)}. Of the events, prices get only changes in spread."""
    t, columns, planted = np.arange(DAYS), {}, {}
    for number in range(SERIES):
        family, at = FAMILIES[number % 3], int(rng.integers(DAYS // 4, 3 * DAYS // 4))
        what = None if number >= n_planted else EVENTS[number % 4]
        family = "plain" if family == "price" and what not in (None, "spread") else family
        sign, values = rng.choice([-1, 1]), NOISES[noise][family == "price"](rng, DAYS)
        if what == "spread":
            values = values * np.where(t >= at, (1 + 1.5 * size) ** sign, 1)
        shapes = {"level": 2.0 * (t >= at), "trend": 3 * t / DAYS, "slope": (t - at).clip(0) / 60}
        values = values + sign * size * shapes.get(what, 0)
        if family == "weekly":
            values = values + 3 * rng.normal(size=7)[t % 7]
        name = f"{family} {number}"
        columns[name] = 50 * np.exp(0.015 * values.cumsum()) if family == "price" else 100 + values
        if what:
            planted[name] = what, at
    return pd.DataFrame(columns, pd.date_range("2024-01-01", periods=DAYS)), planted


def findings(table):
    """(column, what, row, whether it may be a trend) for each."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = scan(table, progress=False)
    what, rows, maybe_trend = (result[v].values for v in ("what", "change_index", "maybe_trend"))
    return [
        (table.columns[s], What(what[s, i]).name.lower(), rows[s, i], maybe_trend[s, i])
        for s, i in np.argwhere(result.significant.values)
    ]


def score(found, planted, counts_maybe):
    """The planted events that were found, and the other findings. A second of one is false."""
    hits, false = set(), []
    for name, what, row, maybe_trend in found:
        wanted, at = planted.get(name, (None, 0))
        if maybe_trend and wanted == "trend" and counts_maybe:  # its sentence is true
            what = wanted
        if what == wanted and name not in hits and (what == "trend" or abs(row - at) <= NEAR[what]):
            hits.add(name)
        else:
            false.append((name, what, row))
    return hits, false


def _mixed_row(noise, size):
    found, shares = {what: [] for what in EVENTS}, []
    for number in range(TABLES):
        table, planted = mixed_table(generator("scan", noise, size, number), noise, size)
        told = findings(table)
        both = [score(told, planted, counts_maybe) for counts_maybe in (True, False)]
        hits = both[0][0]
        counts = [*(len(false) for _, false in both), sum(own[0] not in planted for own in told)]
        shares.append(np.divide(counts, max(len(told), 1)))
        for name, (what, _) in planted.items():
            found[what].append(name in hits)
    rates = [*map(np.mean, found.values()), np.mean(list(found.values())), *np.mean(shares, axis=0)]
    return [noise, f"{size:g}", *(f"{100 * rate:.1f}" for rate in rates)]


def mixed():
    header = ["noise", "size", *EVENTS, "found", "false", "false, with steps on trends"]
    header += ["in a series with no change"]
    rows = (_mixed_row(noise, size) for noise in NOISES for size in (1.0, 0.6))
    print_table(
        f"Per cent, in {TABLES} tables of {SERIES} daily series with 16 events", header, rows
    )


def nothing_planted():
    def row(noise):
        tables = (mixed_table(generator("quiet", noise, k), noise, n_planted=0) for k in range(20))
        return [noise, str(sum(bool(findings(table)) for table, _ in tables))]

    print_table("Tables of 20 with any finding", ["noise", "tables"], map(row, NOISES))


def basis():
    """Random walks should be looked at through their increments, and the others not."""
    rng, t = generator("basis"), np.arange(DAYS)
    stairs = 4.0 * np.array([0, 1, 0, 2])[4 * t // DAYS]
    makers = {
        "random walk": lambda: rng.normal(size=DAYS).cumsum(),
        "GARCH price": lambda: np.exp(0.02 * _garch(rng, DAYS).cumsum()),
        "AR(1) 0.8": lambda: _autoregressive(rng, DAYS, 0.8),
        "AR(1) 0.8, three steps": lambda: _autoregressive(rng, DAYS, 0.8) + stairs,
        "AR(1) 0.8, a bend": lambda: _autoregressive(rng, DAYS, 0.8) + np.abs(t - 400) / 30,
    }

    def row(name):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = scan(np.transpose([makers[name]() for _ in range(200)]), progress=False)
        return [name, f"{100 * float((result.basis > 0).mean()):.1f}"]

    print_table("Per cent taken to wander", ["series", "wander"], map(row, makers))


def pairs():
    """Eight series, of which the first two start to move together."""

    def row(noise, rho):
        hits, shares = [], []
        for number in range(40):
            rng = generator("pairs", noise, rho, number)
            moves = np.array([NOISES[noise][1](rng, DAYS) for _ in range(8)])
            moves[1, 400:] = rho * moves[0, 400:] + np.sqrt(1 - rho**2) * moves[1, 400:]
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                found = scan(np.exp(0.01 * moves.cumsum(axis=1)).T, pairs="all", progress=False)
            near = abs(found.pair_change_index[0] - 400) <= NEAR["slope"]
            hits.append(bool((found.pair_significant[0] & near).any()))
            count = int(found.n_findings.sum() + found.pair_n_findings.sum())
            shares.append((count - hits[-1]) / max(count, 1))
        return [noise, f"{rho:g}", f"{100 * np.mean(hits):.1f}", f"{100 * np.mean(shares):.1f}"]

    rows = (row(noise, rho) for noise in ("white", "t(4)") for rho in (0.5, 0.8))
    print_table("Per cent, in 40 tables of 8 prices", ["returns", "rho", "found", "false"], rows)


SECTIONS = {"scan": mixed, "scan-quiet": nothing_planted, "scan-basis": basis, "scan-pairs": pairs}
