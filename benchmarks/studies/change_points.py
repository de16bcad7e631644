"""Error rate, detection and intervals of `change_points`, on simulated series."""

import numpy as np
import pandas as pd
import xarray as xr

from ustat_accessor import autocovariance, change_points, custom_kernel, scan, simulate
from ustat_accessor.simulate import AR1, Change

from ..command import print_table
from .common import generator, percent, run, slow_under_white

SAMPLES, TOLERANCE, TABLES = 500, 20, 20
PAIRED = ("kendall", "covariance", "concordance")
KERNELS = {name: name for name in ("mean", "variance", "gini", "rank", *PAIRED)} | {
    "autocovariance(1)": autocovariance(1),
    "custom, x + y > 0": custom_kernel(lambda x, y: x + y > 0),
}
# Each has n = 600 and AR(1) 0.3.
DESIGNS = {
    "middle third, mean + 2": ([Change(200, mean=2), Change(400, mean=0)], ["mean", "rank"]),
    "middle third, sd × 3": ([Change(200, scale=3), Change(400, scale=1)], ["variance", "gini"]),
    "middle third, tau 0.7": ([Change(200, tau=0.7), Change(400, tau=0.0)], list(PAIRED)),
    "60 rows, mean + 3": ([Change(270, mean=3), Change(330, mean=0)], ["mean", "rank"]),
    "60 rows, mean + 1": ([Change(270, mean=1), Change(330, mean=0)], ["mean"]),
    "8 changes, mean ± 2": ([Change(66 * i, mean=2 * (i % 2)) for i in range(1, 9)], ["mean"]),
    "8 changes, mean ± 1": ([Change(66 * i, mean=i % 2) for i in range(1, 9)], ["mean"]),
}
# Kernel, length, AR(1) coefficient and a change that is found over 90% of the time.
SINGLE_CHANGES = [
    ("mean", 200, 0.0, {"mean": 0.8}),
    ("mean", 200, 0.5, {"mean": 1.7}),
    ("mean", 400, 0.8, {"mean": 3}),
    ("mean", 600, 0.3, {"mean": 2}),
    ("rank", 200, 0.3, {"mean": 1.2}),
    ("variance", 200, 0.0, {"scale": 2}),
    ("variance", 400, 0.5, {"scale": 0.5}),
    ("gini", 200, 0.3, {"scale": 2.2}),
    ("kendall", 300, 0.3, {"tau": 0.5}),
    ("covariance", 400, 0.3, {"tau": 0.6}),
]


def draw(kernel, n, samples=SAMPLES, coefficient=0.0, **options):
    options = {"model": AR1(coefficient)} | options
    rng = generator("change_points", kernel, n, sorted(options.items()))
    return simulate.panel(n, samples, variables=2 if kernel in PAIRED else 1, rng=rng, **options)


def noise(n, coefficient=0.0, samples=SAMPLES, **options):
    return draw("mean", n, samples, coefficient, **options).values


def step(n, at, width=0):
    return np.clip((np.arange(n) - at + 1 + width / 2) / (width + 1), 0, 1)[:, None]


def analyse(data, kernel="mean", **options):
    if isinstance(data, np.ndarray):
        data = xr.DataArray(data, dims=["time", "sample"])
    return run(change_points, data, KERNELS[kernel], **options).transpose("sample", "change")


def splits(result):
    return [row[~np.isnan(row)] for row in result.change_index.values]


def recovered(found, truth, within=TOLERANCE):
    """How often exactly the planted changes were found, each within the tolerance."""
    return percent([len(f) == len(truth) and all(abs(f - truth) <= within) for f in found])


def level():
    rows = []
    for n in (30, 200, 1000):
        for name, kernels in (("mean", ["mean"]), ("the other eight, at most", list(KERNELS)[1:])):
            count = 4 * SAMPLES if name == "mean" else SAMPLES // 2
            cells = [
                [analyse(draw(k, n, count, c, df=df), k).series_pvalue for k in kernels]
                for c, df in ((0.0, None), (0.5, 5), (0.8, None))
            ]
            small = percent(np.array(cells) <= 0.005)
            rows.append(
                [name, n, *(max(percent(p <= 0.05) for p in c) for c in cells), f"{small:.2f}"]
            )
    header = ["kernel", "n", "independent", "AR 0.5, t5", "AR 0.8", "all, at 0.5%"]
    print_table("No change: % of series that report one", header, rows)


def hard_noise():
    rise, garch = np.linspace(0, 1, 200)[:, None], simulate.GARCH(0.102, 0.885)
    weekly = draw("mean", 50).values.repeat(7, axis=0)
    cases = {
        "AR 0.9 plus equal white noise": (
            "mean",
            slow_under_white(200, 2 * SAMPLES, generator("slow")),
        ),
        "a random walk": ("mean", noise(200).cumsum(axis=0)),
        "a random walk of t3 steps, n = 500": ("mean", noise(500, df=3).cumsum(axis=0)),
        **{
            f"a trend of {size}σ in all": ("mean", noise(200, 0, 4 * SAMPLES) + size * rise)
            for size in (0.5, 1, 1.5, 3, 50)
        },
        "a random walk that drifts": ("mean", (noise(200, 0, 2 * SAMPLES) + 0.5).cumsum(axis=0)),
        "50 values, each held 7 times": ("mean", weekly),
        "only the spread triples": ("mean", noise(200, 0.3) * (1 + 2 * step(200, 150))),
        "only the mean moves, by 3σ": ("variance", noise(200, 0.3) + 3 * step(200, 50)),
        "GARCH(0.102, 0.885), n = 1,000": ("gini", draw("gini", 1000, model=garch)),
    }
    rows = []
    for name, (kernel, data) in cases.items():
        result = analyse(data, kernel)
        flat = (
            ""
            if "trend" in name or "drift" in name
            else percent(analyse(data, kernel, trend=False).n_changes > 0)
        )
        rows.append([name, kernel, percent(result.n_changes > 0), percent(unmarked(result)), flat])
    header = ["noise", "kernel", "false changes", "unmarked", "false with `trend=False`"]
    print_table("No change, n = 200", header, rows)


def unmarked(result):
    """Whether each series has a change that is not marked as maybe a trend."""
    return (result.significant & ~result.maybe_trend).any("change")


def trends():
    """Slopes are in standard errors, and those near 5 look most like a step."""
    rows, errors = [], (3, 4.5, 6, 8, 50)
    for n, coefficient in (
        (50, 0),
        (50, 0.5),
        (100, 0.3),
        (300, 0),
        (300, 0.3),
        (300, 0.8),
        (1000, 0),
    ):
        rise = np.sqrt(12 / n) / (1 - coefficient) * np.linspace(0, 1, n)[:, None]
        values = noise(n, coefficient, 2 * SAMPLES)
        rows.append(
            [
                n,
                str(coefficient),
                *(percent(unmarked(analyse(values + k * rise))) for k in errors),
            ]
        )
    print_table("Straight trends: % with an unmarked change", ["n", "AR", *map(str, errors)], rows)


def steady():
    """Noise of any distribution, in tables of 100 series of 365 days."""
    weekend = np.arange(365)[:, None] % 7 > 4
    makers = {
        "white": lambda rng, shape: rng.normal(size=shape),
        "AR 0.5": lambda rng, shape: simulate.panel(*shape, model=AR1(0.5), rng=rng).values,
        **{f"Poisson {m}": lambda rng, shape, m=m: rng.poisson(m, shape) for m in (0.01, 0.1, 5)},
        "0 or 1": lambda rng, shape: rng.random(shape) < 0.98,
        "rounded": lambda rng, shape: rng.normal(20 + 3 * weekend, 0.2, shape).round(),
        "two clusters": lambda rng, shape: rng.normal(40 + 30 * (rng.random(shape) < 0.3), 0.3),
    }
    rows = []
    for name, make in makers.items():
        values = make(generator("steady", name), (365, 100 * TABLES))
        data = pd.DataFrame(values, pd.date_range("2020", periods=365))
        result = change_points(data.iloc[:, :1000], "mean", include="visible", progress=False)
        pvalues, tables = result.series_pvalue, np.split(np.arange(data.shape[1]), TABLES)
        findings = [scan(data[own], progress=False).significant.any() for own in tables]
        rates = pvalues < 0.05, pvalues < 0.2, result.n_changes > 0, findings
        rows.append([name, *map(percent, rates)])
    header = ["noise", "p < 0.05", "p < 0.2", "visible", "tables with a finding"]
    print_table("No change, in %", header, rows)


def shapes():
    time = np.arange(300)[:, None]
    cases = {
        "step of 0.8σ, n = 200": (noise(200, 0, 2 * SAMPLES) + 0.8 * step(200, 100), [100], 20),
        "step of 4σ on a trend, n = 300": (
            noise(300, 0.3) + 0.05 * time + 4 * step(300, 150),
            [150],
            5,
        ),
        "slope changes by 0.06σ a row, n = 300": (
            noise(300, 0.3) + 0.06 * np.maximum(time - 150, 0),
            [150],
            30,
        ),
        "7σ after 6 rows of 11": (noise(11) + 7 * step(11, 6), [6], 0),
        "5σ in the last 20 of 1,000": (noise(1000) + 5 * step(1000, 980), [980], 2),
        "20σ in the last 5 of 30": (noise(30) + 20 * step(30, 25), [25], 1),
        "20σ for 5 of 30": (noise(30) + 20 * (step(30, 10) - step(30, 15)), [10, 15], 1),
        "20σ over 10 rows, at 185 of 200": (noise(200) + 20 * step(200, 185, 10), [185], 5),
        "20σ for 30 of 200, edges of 10": (
            noise(200) + 20 * (step(200, 80, 10) - step(200, 110, 10)),
            [80, 110],
            5,
        ),
    }
    rows = []
    for name, (data, truth, within) in cases.items():
        result = analyse(data)
        flat = (
            ""
            if "trend" in name or "slope" in name
            else recovered(splits(analyse(data, trend=False)), truth, within)
        )
        rows.append(
            [name, percent(result.n_changes > 0), recovered(splits(result), truth, within), flat]
        )
    print_table("% of series", ["change", "any", "exactly that", "with `trend=False`"], rows)


def detection():
    rows = []
    for name, (changes, kernels) in DESIGNS.items():
        for kernel in kernels:
            data, truth = draw(kernel, 600, SAMPLES, 0.3, changes=changes), [c.at for c in changes]
            found = (splits(analyse(data, kernel, trend=trend)) for trend in ("auto", False))
            rows.append([name, kernel, *(recovered(each, truth) for each in found)])
    title = f"n = 600, AR 0.3: % with exactly the planted changes, each within {TOLERANCE}"
    print_table(title, ["design", "kernel", "default", "`trend=False`"], rows)
    truth = 66 * np.arange(1, 9)
    data = noise(600, 0.3) + 1.5 * sum((-1) ** i * step(600, at) for i, at in enumerate(truth))
    found = analyse(data, include="visible").change_index.values[..., None]
    count = (abs(found - truth) <= TOLERANCE).any(axis=1).sum(axis=1)
    print(f"Six or more of eight changes of 1.5σ are visible in {percent(count >= 6):.0f}%.")


def intervals():
    rows = []
    for kernel, n, coefficient, effect in SINGLE_CHANGES:
        at = n // 3
        result = analyse(
            draw(kernel, n, SAMPLES, coefficient, changes=Change(at, **effect)), kernel, trend=False
        )
        found = result.n_changes > 0
        result = result.isel(sample=found)
        nearest = result.isel(change=abs(result.change_index - at).argmin("change"))
        lower, upper = nearest.change_index_lower, nearest.change_index_upper
        ((name, size),) = effect.items()
        covered, width = percent((lower <= at) & (at <= upper)), (upper - lower + 1).median()
        of_size = percent((nearest.difference_lower <= size) & (size <= nearest.difference_upper))
        design = f"{kernel}, {name} {size}, AR {coefficient}, n = {n}"
        rows.append(
            [design, percent(found), covered, f"{width:.0f}", of_size if name == "mean" else ""]
        )
    header = ["design", "found", "date covered", "median width", "difference covered"]
    print_table("One change at a third, `trend=False`: 95% intervals", header, rows)


SECTIONS = {
    "changes-level": level,
    "changes-noise": hard_noise,
    "changes-steady": steady,
    "changes-trends": trends,
    "changes-shapes": shapes,
    "changes-power": detection,
    "changes-intervals": intervals,
}
