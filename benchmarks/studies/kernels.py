"""Level, power and coverage of the everyday statistics, and of the tests of a distribution."""

import functools
import warnings
from unittest import mock

import numpy as np
from scipy import signal, stats

from ustat_accessor import change_test, conf_int, estimate
from ustat_accessor.core import binary_segmentation
from ustat_accessor.core.bootstrap.multipliers import GeneratedMultipliers
from ustat_accessor.core.bootstrap.replicates import resample
from ustat_accessor.core.bootstrap.weights import WEIGHTS
from ustat_accessor.core.kernels import kernel_named, linearised
from ustat_accessor.core.kernels.algorithms.copula_replicates import CopulaReplicates

from .. import real_noise
from ..command import print_table
from .common import generator, percent

SAMPLES = 1000
LONGEST = 1825  # five years of days
SINGLE = ("std", "median", "quantile(0.9)", "hodges_lehmann", "qn")
CORRELATIONS = ("pearson", "spearman", "tau_b")
WHOLE = ("distribution", "copula", "autocopula(1)")
MEMORIES = (0.0, 0.5, 0.8)
MARGINS = {
    "normal": lambda z: z,
    "t5": lambda z: _through(z, stats.t(5)),
    "Poisson 1.7": lambda z: _through(z, stats.poisson(1.7)),
    "Poisson 3.65": lambda z: _through(z, stats.poisson(3.65)),
    "rain, 70% dry": lambda z: _rain(z, 0.7),
    "rain, 50% dry": lambda z: _rain(z, 0.5),
}


def _through(z, law):
    """Interpolated, since SciPy's quantile functions are slow."""
    grid = np.linspace(-6, 6, 24_001)
    return law.ppf(stats.norm.cdf(grid))[np.searchsorted(grid[:-1], z)]


def _rain(z, dry):
    wet = stats.norm.logsf(z) - np.log(1 - dry)
    return np.ceil(10 * 5 * np.maximum(-wet, 0) ** 1.25) / 10


def pair(n, samples, memory, rng, correlation=0.5):
    """Two Gaussian AR(1) panels of variance 1. `correlation` may vary along time."""
    x, other = signal.lfilter([1], [1, -memory], rng.normal(size=(2, n + 50, samples)), axis=1)[
        :, 50:
    ] * np.sqrt(1 - memory**2)
    return x, correlation * x + np.sqrt(1 - correlation**2) * other


def apply(verb, name, x, y, **options):
    kernel = kernel_named(name)
    with warnings.catch_warnings(action="ignore"):
        other = y if kernel.variables == 2 else None
        return verb(x, kernel, other=other, progress=False, **options)


def rejected(name, x, y, method="calibrated"):
    if method != "hat":
        return percent(apply(change_test, name, x, y, method=method).pvalue <= 0.05)
    # Series in one call share their multipliers.
    parts = enumerate(np.array_split(np.arange(x.shape[1]), 10))
    found = (apply(change_test, name, x[:, p], y[:, p], n_resamples=199, rng=i) for i, p in parts)
    return percent(np.concatenate([result.pvalue <= 0.05 for result in found]))


@functools.cache
def truth(name, margin):
    """From a million evenly spaced quantiles, or for a pair from as many draws."""
    x, y = pair(10**6, 1, 0.0, generator("truth"))
    if name in SINGLE:
        x = stats.norm.ppf((np.arange(10**6)[:, None] + 0.5) / 10**6)
    return apply(estimate, name, MARGINS[margin](x), MARGINS[margin](y)).estimate.item()


def level_and_coverage(name, margin, n, memory):
    x, y = map(MARGINS[margin], pair(n, SAMPLES, memory, generator("kernels", margin, n, memory)))
    limits, value = apply(conf_int, name, x, y, method="calibrated"), truth(name, margin)
    covered = percent((limits.lower <= value + 1e-9) & (value - 1e-9 <= limits.upper))
    return f"{rejected(name, x, y):.1f} / {covered:.1f}"


def everyday():
    cells = [(n, memory) for n in (200, 1000) for memory in MEMORIES]
    print_table(
        "'calibrated' on normal AR(1): % rejected at 5% / % covered at 95%",
        ["kernel", *(f"n = {n}, φ = {memory}" for n, memory in cells)],
        (
            [name, *(level_and_coverage(name, "normal", *cell) for cell in cells)]
            for name in SINGLE + CORRELATIONS
        ),
    )


def awkward_margins():
    margins = list(MARGINS)[1:]
    print_table(
        "'calibrated' at n = 200, φ = 0.5: % rejected at 5% / % covered at 95%",
        ["kernel", *margins],
        (
            [name, *(level_and_coverage(name, margin, 200, 0.5) for margin in margins)]
            for name in SINGLE + CORRELATIONS
        ),
    )


def shifted_margins():
    n, late = 300, np.arange(300)[:, None] >= 90
    shifts = {"none": (0, 1), "+0.7σ": (0.7, 1), "+1.5σ": (1.5, 1), "+10σ": (10, 1), "×3": (0, 3)}

    def row(name, method, memory):
        rng = generator("margins", memory)
        steady = pair(n, SAMPLES // 2, memory, rng)
        moved = ([np.where(late, v * b + a, v) for v in steady] for a, b in shifts.values())
        changed = pair(n, SAMPLES // 2, memory, rng, np.where(late, 0.6, 0.2))
        return [name, method, memory, *(rejected(name, *d, method) for d in (*moved, changed))]

    tests = [*((name, "calibrated") for name in (*CORRELATIONS, "copula")), ("copula", "hat")]
    print_table(
        f"% rejected at n = {n} when both margins shift, and when only the correlation does",
        ["kernel", "method", "φ", *shifts, "0.2 to 0.6"],
        (row(*test, memory) for test in tests for memory in MEMORIES[:2]),
    )


def whole_distribution():
    def row(name, method):
        data = (pair(200, SAMPLES, memory, generator("whole", memory)) for memory in MEMORIES)
        counts = map(MARGINS["Poisson 1.7"], pair(200, SAMPLES, 0.5, generator("whole")))
        return [name, method, *(rejected(name, *d, method) for d in (*data, counts))]

    print_table(
        "% rejected at 5% with no change, n = 200",
        ["kernel", "method", *(f"φ = {memory}" for memory in MEMORIES), "counts, φ = 0.5"],
        (row(name, method) for name in WHOLE for method in ("hat", "calibrated")),
    )


def on_real_noise():
    names = (*SINGLE, "distribution")

    def row(source):
        x, _ = real_noise.draw(source, SAMPLES // 10, generator("kernels", source))
        options = {"method": "calibrated", "season": "auto"}
        found = (apply(change_test, name, x.iloc[:LONGEST], None, **options) for name in names)
        return [source, *(percent(result.pvalue <= 0.05) for result in found)]

    print_table(
        "'calibrated', season='auto': % rejected at 5% on real noise with no change",
        ["source", *names],
        map(row, real_noise.NAMES),
    )


def margin_penalty():
    late = np.arange(200)[:, None] >= 50
    cases = [("rain, 70% dry", 0.5, 0), ("normal", 0.8, 0), ("normal", 0.5, 1), ("normal", 0.8, 3)]

    def rate(penalty, margin, memory, shift):
        data = map(MARGINS[margin], pair(200, SAMPLES, memory, generator("price")))
        with mock.patch.object(binary_segmentation, "PENALTY", penalty):
            return rejected("pearson", *(v + shift * late for v in data))

    print_table(
        "'pearson', 'calibrated', n = 200: % rejected by the penalty of a cut in a margin",
        [
            "penalty / log n",
            *(f"{margin}, φ = {memory}, +{shift}σ" for margin, memory, shift in cases),
        ],
        ([penalty, *(rate(penalty, *case) for case in cases)] for penalty in (2.0, 3.0, 4.0, 5.0)),
    )


def copula_points():
    n, counts = 1000, (64, 128, 256)
    multipliers = GeneratedMultipliers(0, WEIGHTS["parzen"], 3999)

    def row(correlation):
        data = np.stack(pair(n, 4, 0.0, generator("points", correlation), correlation))
        ranks = np.ascontiguousarray(stats.rankdata(data, axis=1).transpose(2, 0, 1), np.int32)
        lengths, ones = np.full(4, n), np.ones(4, int)
        exact, *others = (
            resample(
                CopulaReplicates(ranks, lengths, m * ones).sweep, lengths, ones, multipliers
            ).peaks
            for m in (n, *counts)
        )
        limits = np.quantile(exact, [0.5, 0.95], axis=1)[..., None]
        errors = (100 * np.abs(np.mean(o > limits, axis=2).T - [0.5, 0.05]) for o in others)
        return [correlation, *("{:.1f} / {:.1f}".format(*e.max(axis=0)) for e in errors)]

    print_table(
        "Copula replicates on some of 1,000 points: the largest error in a p-value of 50% / 5%, in "
        "points. With 999 replicates the Monte Carlo standard error is 1.6 / 0.7",
        ["correlation", *counts],
        map(row, (0.0, 0.5, 0.9)),
    )


def clear_steps():
    cases = [(100, 0.5, 0), (200, 0.8, 0), (100, 0.3, 2), (100, 0.3, 5)]

    def rate(name, penalty, n, memory, step):
        x, y = pair(n, SAMPLES // (5 if step else 1), memory, generator("clear"))
        with mock.patch.object(linearised, "CLEAR_STEP", penalty):
            return rejected(name, x + step * (np.arange(n)[:, None] >= 0.4 * n), y, "hat")

    print_table(
        "'hat': % rejected, by the gain at which a step is kept out of the choice of bandwidth",
        [
            "kernel",
            "gain / log n",
            *(f"n = {n}, φ = {memory}, +{step}σ" for n, memory, step in cases),
        ],
        (
            [name, penalty, *(rate(name, penalty, *case) for case in cases)]
            for name in ("median", "quantile(0.9)", "distribution")
            for penalty in (3.0, 4.0, 100.0)
        ),
    )


SECTIONS = {
    "clear-steps": clear_steps,
    "margin-penalty": margin_penalty,
    "copula-points": copula_points,
    "everyday": everyday,
    "awkward-margins": awkward_margins,
    "shifted-margins": shifted_margins,
    "whole-distribution": whole_distribution,
    "kernels-real-noise": on_real_noise,
}
