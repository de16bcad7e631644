"""Error rates and power of `panel_test`, and the false discovery rate after `adjust`."""

import numpy as np

from ustat_accessor import change_test, panel_test, simulate
from ustat_accessor.simulate import AR1, GARCH, Change

from ..command import print_table
from .common import generator, percent, slow_under_white

PANELS, N_SERIES, N = 500, 50, 200
RESAMPLES = 199


def panels(*design, count=PANELS, n=N, width=N_SERIES, shared=0.0, ragged=False, **options):
    """(time, series) arrays, in which one factor makes up the share `shared` of the variance."""
    rng = generator("panels", *design, n, width, shared, ragged, sorted(options.items()))
    for _ in range(count):
        columns = simulate.panel(n, width + 1, rng=rng, **options).values
        data = np.sqrt(1 - shared) * columns[:, 1:] + np.sqrt(shared) * columns[:, :1]
        if ragged:
            time, (start, stop) = np.arange(n)[:, None], rng.integers(n // 3, size=(2, width))
            data[(time < start) | (time >= n - stop) | (rng.random(data.shape) < 0.05)] = np.nan
        yield data, rng


def level():
    persistent = {"model": AR1(0.5), "shared": 0.5}
    designs = [
        ("mean", "independent", {}),
        ("variance", "independent, t5", {"df": 5}),
        ("mean", "AR 0.8, one factor", persistent | {"model": AR1(0.8)}),
        ("mean", "AR 0.5, one factor, ragged", persistent | {"ragged": True}),
        ("mean", "AR 0.5, one factor, n = 50", persistent | {"n": 50}),
        ("kendall", "AR 0.5, one factor, 45 pairs of 10", persistent | {"width": 10}),
        ("gini", "GARCH(0.1, 0.8)", {"model": GARCH()}),
        ("gini", "GARCH(0.1, 0.8), one factor", persistent | {"model": GARCH()}),
    ]

    def row(kernel, name, drawn):
        results = [
            panel_test(data, kernel, n_resamples=RESAMPLES, rng=rng, progress=False)
            for data, rng in drawn
        ]
        whole = percent([result.pvalue.item() <= 0.05 for result in results])
        single = percent([result.pvalue_adjusted.min() <= 0.05 for result in results])
        return [kernel, name, whole, single]

    def faint_factor():
        factor = simulate.panel(N, model=AR1(0.8), rng=rng).values
        return simulate.panel(N, N_SERIES, rng=rng).values + 0.3 * factor

    rng = generator("panels", "slow")
    others = {
        "AR 0.9 plus equal white noise": lambda: slow_under_white(N, N_SERIES, rng),
        "white, with an AR 0.8 factor of 20%": faint_factor,
    }
    rows = [row(kernel, name, panels(kernel, **options)) for kernel, name, options in designs]
    rows += [
        row("mean", name, ((draw(), rng) for _ in range(PANELS))) for name, draw in others.items()
    ]
    header = ["kernel", "noise", "the panel", "any one series"]
    print_table("50 series of 200 with no change: false alarms at nominal 5%", header, rows)


def power():
    lone = np.r_[0, 1.2, np.zeros(N_SERIES - 1)]
    designs = [
        ("mean", "all move by 0.15", {"changes": Change(100, mean=0.15)}),
        ("mean", "by 0.2, at a quarter", {"changes": Change(50, mean=0.2)}),
        ("mean", "by 0.3, AR 0.5", {"changes": Change(100, mean=0.3), "model": AR1(0.5)}),
        ("gini", "all s.d. × 1.13", {"changes": Change(100, scale=1.13)}),
        ("mean", "one moves by 1.2", {"changes": Change(100, mean=lone)}),
    ]

    def row(kernel, name, options):
        single, found, errors = [], [], []
        for data, rng in panels(kernel, count=300, **options):
            alone = change_test(data, kernel, method="calibrated", progress=False)
            single.append(alone.pvalue.values <= 0.05)
            result = panel_test(data, kernel, n_resamples=RESAMPLES, rng=rng, progress=False)
            found.append(result.pvalue.item() <= 0.05)
            errors.append(abs(result.change_index.item() - options["changes"].at))
        return [kernel, name, percent(single), percent(found), f"{np.median(errors):.0f}"]

    header = ["kernel", "change", "series found singly", "panels found", "median error of the date"]
    print_table("50 independent series of 200: power at 5%", header, (row(*d) for d in designs))


def discoveries():
    def row(method, coefficient):
        shift = np.r_[0, np.full(100, 1 / (1 - coefficient)), np.zeros(900)]
        options = {"model": AR1(coefficient), "changes": Change(100, mean=shift)}
        false, found = [], []
        for data, rng in panels(count=20, width=1000, **options):
            result = change_test(data, "mean", method=method, rng=rng, progress=False)
            significant = result.ustat.adjust().significant.values
            false.append(significant[100:].sum() / max(significant.sum(), 1))
            found.append(significant[:100])
        return [method, str(coefficient), percent(false), percent(found)]

    rows = (row(method, c) for c in (0.0, 0.5, 0.8) for method in ("check", "calibrated"))
    title = "100 of 1,000 series of 200 move by one long-run s.d.: Benjamini-Hochberg at 5%"
    print_table(title, ["method", "AR", "false discovery rate", "changes found"], rows)


SECTIONS = {"panel-level": level, "panel-power": power, "discoveries": discoveries}
