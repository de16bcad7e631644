"""Error rates, coverage and power of trend_test, compare and rolling, with default options."""

import warnings

import numpy as np

import ustat_accessor as ustat
from ustat_accessor import simulate

from .. import real_noise
from ..command import print_table
from .common import generator, percent, slow_under_white

SAMPLES = 1000
COEFFICIENTS = (0.0, 0.5, 0.8)


def noise(n, coefficient, *cell, samples=SAMPLES, **options):
    model, rng = simulate.AR1(coefficient), generator("questions", n, coefficient, *cell)
    return simulate.panel(n, samples, model=model, rng=rng, **options).values


def quietly(verb, data, *kernel, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The result may mislead")
        return verb(data, *kernel, progress=False, **options)


def rejected(result):
    return percent(result.pvalue < 0.05)


def covered(result, truth):
    return percent((result.lower <= truth) & (truth <= result.upper))


def by_coefficient(cell):
    return " / ".join(f"{cell(coefficient):.1f}" for coefficient in COEFFICIENTS)


def trend_rates():
    def row(kernel, n):
        runs = {}
        for phi in COEFFICIENTS:
            slope = 10 / (np.sqrt(n) * (1 - phi)) / n
            data = noise(n, phi, "trend")
            rising = quietly(ustat.trend_test, data + slope * np.arange(n)[:, None], kernel)
            flat = quietly(ustat.trend_test, data, kernel)
            runs[phi] = rejected(flat), rejected(rising), covered(rising, slope)
        return [kernel, n, *(by_coefficient(lambda phi, i=i: runs[phi][i]) for i in range(3))]

    cells = [("rank", n) for n in (20, 50, 120, 1000)] + [
        ("mean", 50),
        ("mean", 120),
        ("median", 120),
    ]
    print_table(
        "% at AR(1) 0 / 0.5 / 0.8. The trend rises by 10/(√n·(1 - φ)) in all.",
        ["kernel", "n", "false alarms", "power", "coverage"],
        (row(*cell) for cell in cells),
    )


def trend_tails():
    def row(n, phi):
        found = quietly(ustat.trend_test, noise(n, phi, "tails", samples=30_000), season=None)
        rising = noise(n, phi, samples=200) + np.linspace(0, 10, n)[:, None]
        reach = quietly(ustat.trend_test, rising).pvalue.median().item()
        rates = (f"{percent(found.pvalue < size):.2g}" for size in (1e-2, 1e-3, 1e-4))
        return [n, str(phi), *rates, f"{reach:.0e}"]

    print_table(
        "% of trendless series with a p-value under each size; and the median for a rise of 10",
        ["n", "AR(1)", "1%", "0.1%", "0.01%", "p-value for the rise"],
        (row(*cell) for cell in ((50, 0.0), (50, 0.5), (50, 0.8), (120, 0.5))),
    )


def trend_in_other_kernels():
    def false_alarms(kernel, n, phi, level):
        paired = kernel in ("pearson", "kendall")
        data = noise(
            n, phi, kernel, samples=500, **({"variables": 2, "tau": 0.3} if paired else {})
        )
        data = (data.T + level).T
        pair = {"other": data[..., 1]} if paired else {}
        return rejected(quietly(ustat.trend_test, data[..., 0] if paired else data, kernel, **pair))

    n = 200
    levels = {"none": 0.0, "trend": np.arange(n) / 20, "step": 5.0 * (np.arange(n) >= 160)}
    print_table(
        f"False alarms, % at AR(1) 0 / 0.5 / 0.8, n = {n}, by what the mean does",
        ["kernel", *levels],
        (
            [
                k,
                *(
                    by_coefficient(lambda p, k=k, v=v: false_alarms(k, n, p, v))
                    for v in levels.values()
                ),
            ]
            for k in ("variance", "gini", "pearson", "kendall")
        ),
    )


def on_real_noise():
    def row(name):
        frame, error = real_noise.draw(name, 500, generator("questions", name))
        stepped, start = real_noise.with_step(frame, error)
        at = frame.index[start]
        rising = frame.add(np.linspace(0, 15 * error, len(frame)), axis=0)
        trends = (quietly(ustat.trend_test, data) for data in (frame, rising))
        steps = (quietly(ustat.compare, data, "mean", at=at) for data in (frame, stepped))
        return [name, *map(rejected, (*trends, *steps))]

    print_table(
        "% rejected. The trend rises by 15 standard errors of the mean, and the step by 10.",
        ["noise", "trend_test: false", "power", "compare: false", "power"],
        map(row, real_noise.NAMES),
    )


def compare_rates():
    def row(early, late, scale):
        n, runs = early + late, {}
        is_late = (np.arange(n) >= early)[:, None]
        for phi in COEFFICIENTS:
            data = noise(n, phi, "compare", early, scale) * np.where(is_late, scale, 1)
            step = 3 * np.sqrt(1 / early + scale**2 / late) / (1 - phi)
            flat, stepped, plain, on_trend = (
                quietly(ustat.compare, values, "mean", at=early, trend=trend)
                for values, trend in (
                    (data, "auto"),
                    (data + step * is_late, "auto"),
                    (data + step * is_late, False),
                    (data + 10 * step * np.arange(n)[:, None] / n, "auto"),
                )
            )
            runs[phi] = (
                rejected(flat),
                covered(stepped, step),
                *map(rejected, (stepped, plain, on_trend)),
            )
        return [
            f"{early} + {late}",
            scale,
            *(by_coefficient(lambda p, i=i: runs[p][i]) for i in range(5)),
        ]

    cells = [(50, 50, 1), (50, 50, 3), (50, 300, 1), (300, 50, 3), (50, 300, 3), (500, 15, 1)]
    print_table(
        "compare('mean'), % at AR(1) 0 / 0.5 / 0.8. The step is 3 standard errors.",
        [
            "lengths",
            "sd after",
            "false alarms",
            "coverage",
            "power",
            "with trend=False",
            "false, on a trend",
        ],
        (row(*cell) for cell in cells),
    )


def compare_other_kernels():
    def false_alarms(kernel, early, late, phi):
        paired = kernel in ("pearson", "kendall")
        options = {"variables": 2, "tau": 0.3} if paired else {}
        data = noise(early + late, phi, kernel, early, **options)
        pair = {"other": data[..., 1]} if paired else {}
        first = data[..., 0] if paired else data
        return rejected(quietly(ustat.compare, first, kernel, at=early, **pair))

    lengths = [(50, 50), (50, 300)]
    print_table(
        "False alarms, % at AR(1) 0 / 0.5 / 0.8",
        ["kernel", *(f"{early} + {late}" for early, late in lengths)],
        (
            [k, *(by_coefficient(lambda p, k=k, n=n: false_alarms(k, *n, p)) for n in lengths)]
            for k in ("median", "variance", "std", "gini", "pearson", "kendall")
        ),
    )
    hard = {
        "AR(1) 0.9 plus white, 300 + 30": (slow_under_white(330, SAMPLES, 0).values, 300),
        "white, then AR(1) 0.8, 300 + 50": (
            np.vstack([noise(300, 0.0), 0.6 * noise(50, 0.8)]),
            300,
        ),
    }
    rows = (
        [name, rejected(quietly(ustat.compare, x, "mean", at=at))] for name, (x, at) in hard.items()
    )
    print_table("False alarms of compare('mean'), %", ["noise", "false alarms"], rows)


def rolling_coverage():
    window, variance = 100, 1 / (1 - 0.5**2)
    truths = {
        "mean": 0.0,
        "median": 0.0,
        "variance": variance,
        "std": np.sqrt(variance),
        "gini": 2 * np.sqrt(variance / np.pi),
        "covariance": variance * np.sin(0.15 * np.pi),
        "pearson": np.sin(0.15 * np.pi),
        "kendall": 0.3,
    }
    data = noise(1100, 0.5, "rolling", samples=150, variables=2, tau=0.3)

    def row(kernel):
        pair = {"other": data[..., 1]} if kernel in ("covariance", "pearson", "kendall") else {}
        result = quietly(ustat.rolling, data[..., 0], kernel, window=window, **pair)
        return [kernel, covered(result.isel(time=slice(window - 1, None)), truths[kernel])]

    print_table(f"Windows of {window} on AR(1) 0.5", ["kernel", "coverage, %"], map(row, truths))


SECTIONS = {
    "trend": trend_rates,
    "trend-tails": trend_tails,
    "trend-kernels": trend_in_other_kernels,
    "compare": compare_rates,
    "compare-kernels": compare_other_kernels,
    "questions-real": on_real_noise,
    "rolling": rolling_coverage,
}
