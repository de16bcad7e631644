"""Level, power and coverage of every method, beside robcp and pyhomogeneity's Pettitt test.

No seed here was used to tune or tabulate a method, nor any model under "other noise".
"""

import importlib.util
import itertools
import warnings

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
SAMPLES, PEER_SAMPLES, TAIL_SAMPLES = 4000, 1000, 10_000
ROBCP = {
    "mean": "huber_cusum(x[, i])",
    "variance": "scale_cusum(x[, i], 'empVar')",
    "gini": "scale_cusum(x[, i], 'GMD')",
    "kendall": "cor_cusum(cbind(x[, i], y[, i]), 'tau')",
}
CLAYTON = {"copula": "clayton", "tau": 0.7}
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
    models = MODELS | {"GARCH(0.1, 0.8)": GARCH()}
    rows = (
        every_method(kernel, name, draw(kernel, 200, model=model))
        for kernel in KERNELS
        for name, model in models.items()
    )
    print_table("False alarms at nominal 5%, n = 200", HEADER, rows)


def power():
    effects = {
        "mean": [{"mean": 0.4}, {"mean": 20}],
        "variance": [{"scale": 1.4}, {"scale": 20}],
        "gini": [{"scale": 1.4}, {"scale": 20}],
        "kendall": [{"tau": 0.55}],
    }

    def rows():
        for kernel, sizes in effects.items():
            for effect, at in itertools.product(sizes, (100, 50)):
                ((name, size),) = effect.items()
                if size < 20 or at == 100:
                    data = draw(kernel, 200, changes=Change(at, **effect))
                    yield every_method(kernel, f"{name} {size} from {at}", data)

    print_table("Power at 5%, independent data, n = 200", HEADER, rows())


def grid():
    cells = []
    for n, kernel, name, df in itertools.product((50, 100, 200, 1000), KERNELS, MODELS, (None, 5)):
        p = pvalues(draw(kernel, n, TAIL_SAMPLES, model=MODELS[name], df=df), kernel, "calibrated")
        cells.append([n, kernel, name, df or "normal", percent(p <= 0.05), percent(p <= 0.005)])
    cells = pd.DataFrame(cells, columns=["n", "kernel", "model", "df", "at_5", "at_half"])
    rows = [
        [n, part.at_5.min(), part.at_5.median(), part.at_5.max(), f"{part.at_half.max():.2f}"]
        for n, part in cells.groupby("n")
    ]
    header = ["n", "lowest at 5%", "median", "highest", "highest at 0.5%"]
    print_table("False alarms of `calibrated` over 40 kinds of data", header, rows)
    off = (cells.at_5 < 3) | (cells.at_5 > 7) | (cells.at_half >= 1.3)
    print("Cells outside 3 to 7%, or over 1.3%:", cells[off].to_string(index=False), sep="\n")


def limits():
    time = np.arange(200)[:, None]
    noise = draw("mean", 200)
    slow = slow_under_white(200, SAMPLES, generator("slow"))
    cases = [
        *(("mean", f"independent, n = {n}", draw("mean", n)) for n in (10, 20, 35, 50)),
        ("gini", "independent, n = 20", draw("gini", 20)),
        ("mean", "AR 0.9 plus equal white noise", slow),
        ("mean", "on or off for 10 steps on average", (noise > 1.2816).cumsum("time") % 2),
        ("mean", "log-normal of AR 0.5", np.exp(draw("mean", 200, model=AR1(0.5)))),
        ("mean", "half zeros", draw("mean", 200, model=AR1(0.3)).clip(0)),
        ("mean", "AR 0.95", draw("mean", 200, model=AR1(0.95))),
        ("mean", "random walk", draw("mean", 200, model=AR1(1.0))),
        ("mean", "trend of 1 s.d. in all", noise + time / 200),
        ("mean", "cycle of 12, amplitude 2", noise + 2 * np.sin(2 * np.pi * time / 12)),
        ("mean", "cycle of 100, amplitude 1", noise + np.sin(2 * np.pi * time / 100)),
        ("mean", "shift of 5 from 20", noise + 5 * (time >= 20)),
        ("mean", "middle third moved by 2", noise + 2 * (time // 67 == 1)),
        ("mean", "middle third moved by 10", noise + 10 * (time // 67 == 1)),
        ("variance", "t3", draw("variance", 200, df=3)),
        ("variance", "shift of 2 in the mean", noise + 2 * (time >= 50)),
        ("gini", "GARCH(0.08, 0.9)", draw("gini", 200, model=GARCH(0.08, 0.9))),
        ("gini", "GARCH(0.1, 0.8), n = 100", draw("gini", 100, model=GARCH())),
        ("gini", "GARCH(0.1, 0.8), n = 1000", draw("gini", 1000, model=GARCH())),
        ("variance", "GARCH(0.1, 0.8), n = 100", draw("variance", 100, model=GARCH())),
        ("variance", "GARCH(0.1, 0.8), n = 1000", draw("variance", 1000, model=GARCH())),
        ("kendall", "Clayton 0.7, AR 0.6", draw("kendall", 200, model=AR1(0.6), **CLAYTON)),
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

    designs = [(50, 0.0), (50, 0.5), (200, 0.0), (200, 0.5), (200, 0.9)]
    header = ["kernel", "n", "AR", "bootstrap", "normal", "calibrated", "its width vs bootstrap"]
    rows = (row(kernel, *design) for kernel in KERNELS for design in designs)
    print_table("Coverage of 95% intervals", header, rows)


def warning():
    def warned(kernel, n, coefficient, width):
        data = draw(kernel, n, 400 * width, model=AR1(coefficient)).values
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for part in np.split(data, 400, axis=1):
                change_test(part, kernel, n_resamples=1)
        return 100 * len(caught) / 400

    designs = [(0.0, 1), (0.0, 100), (0.5, 1), (0.8, 1), (0.95, 1)]
    header = ["kernel", "n", *(f"AR {c}" + f", {w} series" * (w > 1) for c, w in designs)]
    rows = (
        [kernel, n, *(warned(kernel, n, *design) for design in designs)]
        for kernel in ("mean", "variance")
        for n in (50, 200, 1000)
    )
    print_table("% of default calls that warn", header, rows)


SECTIONS = {
    "level": level,
    "power": power,
    "grid": grid,
    "limits": limits,
    "coverage": coverage,
    "warning": warning,
}
