"""The persistence at which each of the paper's methods misses its level by a factor of two."""

import numpy as np

from ustat_accessor import change_test, conf_int, simulate
from ustat_accessor.core.diagnostics.packed import CHANCE

from ..command import print_table
from ..studies.common import data_for, generator, run, true_value
from .files import write_table

SIZES = [10, 25, 35, 50, 100, 200, 500, 1500]
KERNELS = ["mean", "gini", "kendall"]
METHODS = {change_test: ["check", "hat", "asymptotic"], conf_int: ["bootstrap", "normal"]}


def errors(verb, method, data, kernel, model, rng):
    """The rate of errors at nominal 5%, and the median persistence."""
    result = run(verb, data, kernel, method=method, n_resamples=199, rng=rng)
    if verb is change_test:
        wrong = result.pvalue <= 0.05
    else:
        truth = true_value(kernel, model)
        wrong = (result.lower > truth) | (result.upper < truth)
    return float(wrong.mean()), float(result.persistence.median())


def harmful_persistence(curves):
    """Where the factor by which the kernels miss the level, on average, last rises through 2."""
    grid = np.linspace(0, max(persistence for curve in curves for _, persistence in curve), 1000)
    factors = []
    for curve in curves:
        rates, persistence = np.transpose(sorted(curve, key=lambda point: point[1]))
        log_factor = np.log2(np.maximum(rates, 0.005) / 0.05)
        factors.append(np.abs(np.interp(grid, persistence, log_factor)))
    return round(float(grid[np.mean(factors, axis=0) <= 1].max(initial=0)), 3)


def harmful_thresholds(n):
    curves = {(verb, method): [] for verb, methods in METHODS.items() for method in methods}
    for kernel in KERNELS:
        rng = generator("reliability", n, kernel)
        for curve in curves.values():
            curve.append([])
        for coefficient in 1 - np.geomspace(1, min(5 / n, 0.05), 10):
            model = simulate.AR1(coefficient)
            data = data_for(kernel, n, 2000 if n <= 200 else 1000, model=model, rng=rng)
            for (verb, method), curve in curves.items():
                curve[-1].append(errors(verb, method, data, kernel, model, rng))
    return {method: harmful_persistence(curve) for (_, method), curve in curves.items()}


def chance_threshold(verb, n):
    """The persistence that few independent series reach, for the kernel that reaches furthest."""
    quantiles = []
    for kernel, df in [("mean", None), ("variance", None), ("variance", 5)]:
        data = simulate.panel(n, 20_000, df=df, rng=generator("chance", n, kernel, df))
        persistence = run(verb, data, kernel, method=METHODS[verb][-1]).persistence
        quantiles.append(float(persistence.quantile(1 - CHANCE)))
    return round(max(quantiles), 3)


def rebuild():
    harmful = [harmful_thresholds(n) for n in SIZES]
    table = {"sizes": SIZES}
    for verb, methods in METHODS.items():
        found = {method: [row[method] for row in harmful] for method in methods}
        chance = [chance_threshold(verb, n) for n in SIZES]
        table[verb.__name__] = {"methods": found, "chance": chance}
        rows = [[name, *map(str, row)] for name, row in {**found, "by chance": chance}.items()]
        print_table(f"Thresholds of persistence for `{verb.__name__}`", ["n", *SIZES], rows)
    write_table("persistence_limits", **table)


SECTIONS = {"persistence_limits": rebuild}
