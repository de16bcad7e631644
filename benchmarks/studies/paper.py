"""All 624 cells of the paper's three tables, rerun at its own sample counts."""

import functools
from pathlib import Path

import numpy as np
import pandas as pd

from ustat_accessor import change_test, conf_int, estimate, simulate

from ..command import print_table
from .common import generator, percent, run

DATA = Path(__file__).parents[1] / "data"
PICTURE = Path(__file__).parents[2] / "docs" / "images" / "paper_cells.png"
DEGREES = {"normal": None, "t5": 5}


@functools.cache
def long_run_value(kernel, ar, innovations):
    """From 4 million values. The paper took 20,000, which adds noise to its cells."""
    rng = generator("truth", ar, innovations)
    data = simulate.panel(4000, 1000, model=simulate.AR1(ar), df=DEGREES[innovations], rng=rng)
    return estimate(data.values.ravel(), kernel, progress=False).estimate.item()


def coverage(samples, method, *, innovations, alpha, n, kernel, ar):
    rng = generator("coverage", innovations, alpha, n, kernel, ar)
    data = simulate.panel(n, samples, model=simulate.AR1(ar), df=DEGREES[innovations], rng=rng)
    result = run(conf_int, data, kernel, method=method, level=1 - alpha, rng=rng)
    truth = long_run_value(kernel, ar, innovations)
    return percent((result.lower <= truth) & (truth <= result.upper))


def rejections(samples, method, n, model, **copula):
    rng = generator("rejections", n, model, sorted(copula.items()))
    model = simulate.PaperGARCH() if model == "garch" else simulate.AR1(float(model[2:]))
    data = simulate.panel(n, samples, model=model, variables=2, rng=rng, **copula)
    result = run(change_test, data, "kendall", method=method, n_resamples=1000, rng=rng)
    return percent(result.pvalue <= 0.05)


def level(samples, method, *, copula, n, tau, model):
    return rejections(samples, method, n, model, copula=copula, tau=tau)


def power(samples, method, *, n, break_at, tau_after, model):
    change = simulate.Change(break_at, tau=tau_after)
    return rejections(samples, method, n, model, copula="gumbel", tau=0.2, changes=change)


TABLES = {"coverage": (coverage, 2000), "level": (level, 1000), "power": (power, 1000)}


def published(table):
    return pd.read_csv(DATA / f"paper_{table}.csv")


def rerun(table, cells):
    """Adds `ours`, and `z`: its difference from `percent` in combined standard errors."""
    study, samples = TABLES[table]
    ours = [study(samples, **cell) for cell in cells.drop(columns="percent").to_dict("records")]
    cells = cells.assign(ours=ours, difference=ours - cells.percent)
    variance = sum(p * (100 - p) / samples for p in (cells.percent, cells.ours))
    return cells.assign(z=cells.difference / np.sqrt(variance))


def draw(results):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(1, 3, figsize=(10, 3.5), layout="constrained")
    for number, (ax, (table, cells)) in enumerate(zip(axes, results.items(), strict=True), 1):
        ax.axline((5, 5), slope=1, color="0.7", linewidth=1, zorder=0)
        for (method, part), colour, marker in zip(
            cells.groupby("method"), ("#0072B2", "#E69F00"), "o^", strict=True
        ):
            ax.scatter(part.percent, part.ours, 12, colour, marker=marker, label=method, alpha=0.8)
        ax.set(title=f"Table {number}: {table}", xlabel="the paper (%)", ylabel="this library (%)")
        ax.legend(frameon=False)
    figure.savefig(PICTURE, dpi=90)


def reproduce():
    results = {table: rerun(table, published(table)) for table in TABLES}
    rows = [
        [table, len(c), percent(c.z.abs() <= 3), f"{c.difference.mean():+.2f}", f"{c.z.std():.2f}"]
        for table, c in results.items()
    ]
    header = ["table", "cells", "% within 3 s.e.", "mean difference (points)", "s.d. of z"]
    print_table("Against the paper", header, rows)
    for table, cells in results.items():
        if len(misses := cells[cells.z.abs() > 3]):
            print(f"Misses in {table}:\n{misses.round(2).to_string(index=False)}\n")
    draw(results)


SECTIONS = {"paper": reproduce}
