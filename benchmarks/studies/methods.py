"""Level, power and coverage of every method, beside robcp and pyhomogeneity's Pettitt test.

No seed here was used to tune or tabulate a method. Section season_real has real noise.
"""

import importlib.util
import itertools

import numpy as np
import pandas as pd

from ustat_accessor import change_test, conf_int
from ustat_accessor.simulate import AR1, GARCH, MA1, Change

from ..command import print_table
from ..r import numbers_from_r
from .common import data_for, generator, percent, run, slow_under_white, true_value

KERNELS = ("mean", "variance", "gini", "kendall")
METHODS = ("check", "hat", "asymptotic", "selfnorm", "calibrated")
MODELS = {
    "independent": AR1(0.0),
    "AR 0.5": AR1(0.5),
    "AR 0.8": AR1(0.8),
    "MA -0.5": MA1(-0.5),
    "MA 0.8": MA1(0.8),
}
SAMPLES, PEER_SAMPLES, TAIL_SAMPLES = 2000, 1000, 4000
ROBCP = {
    "mean": "huber_cusum(x[, i])",
    "variance": "scale_cusum(x[, i], 'empVar')",
    "gini": "scale_cusum(x[, i], 'GMD')",
    "kendall": "cor_cusum(cbind(x[, i], y[, i]), 'tau')",
}
HEADER = ["kernel", "data", *METHODS, "robcp", "Pettitt"]


def draw(kernel, n, samples=SAMPLES, **options):
    rng = generator("report", kernel, n, sorted(options.items()))
    return data_for(kernel, n, samples, rng=rng, **options)


def pvalues(data, kernel, method):
    rng = generator("multipliers", kernel) if method in ("check", "hat") else None
    return run(change_test, data, kernel, method=method, rng=rng).pvalue


def by_robcp(data, kernel):
    sides = dict(zip("xy", np.moveaxis(np.atleast_3d(data.values), 2, 0), strict=False))
    call = f"sapply(1:ncol(x), function(i) {ROBCP[kernel]}$p.value)"
    found = numbers_from_r("robcp", call, **sides)
    return "not installed" if found is None else percent(found <= 0.05)


def by_pettitt(data, kernel):
    if kernel != "mean":
        return ""
    if importlib.util.find_spec("pyhomogeneity") is None:
        return "not installed"
    from pyhomogeneity import pettitt_test

    # Its simulated p-value depends on the statistic and n alone, so one simulation serves all.
    def statistics(columns):
        return [pettitt_test(column, sim=None).U for column in columns.T]

    critical = np.quantile(statistics(draw("mean", len(data), PEER_SAMPLES).values), 0.95)
    return percent(np.array(statistics(data.values)) > critical)


def every_method(kernel, name, data):
    ours = [percent(pvalues(data, kernel, method) <= 0.05) for method in METHODS]
    few = data.isel(sample=slice(PEER_SAMPLES))
    return [kernel, name, *ours, by_robcp(few, kernel), by_pettitt(few, kernel)]


def level():
    cases = [
        *(("mean", name, draw("mean", 200, model=model)) for name, model in MODELS.items()),
        (
            "mean",
            "AR 0.9 plus equal white noise",
            slow_under_white(200, SAMPLES, generator("slow")),
        ),
        *((kernel, "AR 0.8", draw(kernel, 200, model=AR1(0.8))) for kernel in KERNELS[1:]),
        ("gini", "GARCH(0.1, 0.8)", draw("gini", 200, model=GARCH())),
    ]
    print_table(
        "False alarms at nominal 5%, n = 200", HEADER, itertools.starmap(every_method, cases)
    )


def power():
    def row(kernel, name, size, at):
        data = draw(kernel, 200, changes=Change(at, **{name: size}))
        return every_method(kernel, f"{name} {size} from {at}", data)

    cases = [
        ("mean", "mean", 0.4, 100),
        ("mean", "mean", 0.4, 50),
        ("mean", "mean", 5, 190),
        ("mean", "mean", 20, 100),
        ("variance", "scale", 1.4, 100),
        ("gini", "scale", 1.4, 100),
        ("gini", "scale", 20, 100),
        ("kendall", "tau", 0.55, 100),
    ]
    print_table("Power at 5%, independent data, n = 200", HEADER, itertools.starmap(row, cases))


def grid():
    cells = []
    for n, kernel, name, df in itertools.product((50, 200, 1000), KERNELS, MODELS, (None, 5)):
        p = pvalues(draw(kernel, n, TAIL_SAMPLES, model=MODELS[name], df=df), kernel, "calibrated")
        cells.append([n, kernel, name, df or "normal", percent(p <= 0.05), percent(p <= 0.005)])
    cells = pd.DataFrame(cells, columns=["n", "kernel", "model", "df", "at_5", "at_half"])
    rows = [
        [n, part.at_5.min(), part.at_5.median(), part.at_5.max(), f"{part.at_half.max():.2f}"]
        for n, part in cells.groupby("n")
    ]
    header = ["n", "lowest at 5%", "median", "highest", "highest at 0.5%"]
    print_table("False alarms of `calibrated` over 40 kinds of data", header, rows)
    off = (cells.at_5 > 7) | (cells.at_half >= 1.3)
    print("Cells over 7%, or over 1.3%:", cells[off].to_string(index=False), sep="\n")


def limits():
    time = np.arange(200)[:, None]
    noise = draw("mean", 200)
    cases = [
        ("mean", "independent, n = 20", draw("mean", 20)),
        ("mean", "AR 0.8, n = 20", draw("mean", 20, model=AR1(0.8))),
        ("mean", "AR 0.9 plus white, n = 50", slow_under_white(50, SAMPLES, generator("short"))),
        ("mean", "on or off for 10 steps on average", (noise > 1.2816).cumsum("time") % 2),
        ("mean", "random walk", draw("mean", 200, model=AR1(1.0))),
        ("mean", "trend of 1 s.d. in all", noise + time / 200),
        ("mean", "cycle of 100, amplitude 1", noise + np.sin(2 * np.pi * time / 100)),
        ("mean", "middle third moved by 2", noise + 2 * (time // 67 == 1)),
        ("variance", "t3", draw("variance", 200, df=3)),
        ("gini", "GARCH(0.08, 0.9)", draw("gini", 200, model=GARCH(0.08, 0.9))),
        ("gini", "GARCH(0.1, 0.8), n = 1000", draw("gini", 1000, model=GARCH())),
    ]
    rows = (
        [kernel, name, *(percent(pvalues(data, kernel, method) <= 0.05) for method in METHODS)]
        for kernel, name, data in cases
    )
    print_table("Other noise: rejections at 5%, n = 200 unless stated", HEADER[:-2], rows)


def coverage():
    def row(kernel, n, coefficient):
        data, truth = draw(kernel, n, model=AR1(coefficient)), true_value(kernel, AR1(coefficient))
        results = [
            run(conf_int, data, kernel, method=method, rng=generator(kernel))
            for method in ("bootstrap", "normal", "calibrated")
        ]
        covered = [percent((r.lower <= truth) & (truth <= r.upper)) for r in results]
        paper, _, ours = (float((r.upper - r.lower).mean()) for r in results)
        return [kernel, n, str(coefficient), *covered, f"{ours / paper - 1:+.0%}"]

    designs = [(50, 0.5), (50, 0.8), (200, 0.0), (200, 0.9)]
    header = ["kernel", "n", "AR", "bootstrap", "normal", "calibrated", "its width vs bootstrap"]
    rows = (row(kernel, *design) for kernel in KERNELS for design in designs)
    print_table("Coverage of 95% intervals", header, rows)


SECTIONS = {
    "level": level,
    "power": power,
    "grid": grid,
    "limits": limits,
    "coverage": coverage,
}
