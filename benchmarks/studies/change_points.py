"""Error rate, detection and intervals of `change_points`, beside ruptures and skchange."""

import importlib.util

import numpy as np
from scipy import signal, stats

from ustat_accessor import autocovariance, change_points, change_test, custom_kernel, simulate
from ustat_accessor.simulate import AR1, Change

from ..command import print_table
from .common import generator, percent, run, slow_under_white

SAMPLES, PEER_SAMPLES, TOLERANCE = 1000, 200, 20
PAIRED = ("kendall", "covariance", "concordance")
KERNELS = {name: name for name in ("mean", "variance", "gini", "rank", *PAIRED)} | {
    "autocovariance(1)": autocovariance(1),
    "custom, x + y > 0": custom_kernel(lambda x, y: x + y > 0),
}
# Each has n = 600 and AR(1) 0.3. The first of its kernels says which costs the peers get.
DESIGNS = {
    "no change": ([], ["mean"]),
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


def draw(kernel, n, samples=SAMPLES, **options):
    rng = generator("change_points", kernel, n, sorted(options.items()))
    return simulate.panel(n, samples, variables=2 if kernel in PAIRED else 1, rng=rng, **options)


def analyse(data, kernel, **options):
    return run(change_points, data, KERNELS[kernel], **options).transpose("sample", "change")


def any_change(kernel, n, samples=SAMPLES, **options):
    return percent(analyse(draw(kernel, n, samples, **options), kernel).n_changes > 0)


def splits_found(data, kernel):
    return [row[~np.isnan(row)] for row in analyse(data, kernel).change_index.values]


def recovered(found, changes):
    """How often exactly the planted changes were found, each within the tolerance."""
    truth = np.array([change.at for change in changes])
    return percent([len(f) == len(truth) and all(abs(f - truth) <= TOLERANCE) for f in found])


def null():
    noises = {f"AR {c}": {"model": AR1(c)} for c in (0.0, 0.3, 0.5, 0.8)}
    noises["AR 0.5, t5"] = {"model": AR1(0.5), "df": 5}
    rows = [
        [kernel, n, *(any_change(kernel, n, **noise) for noise in noises.values())]
        for n in (200, 1000)
        for kernel in KERNELS
    ]
    print_table("No change: % of series that report one", ["kernel", "n", *noises], rows)


def detection():
    rows = []
    for name, (changes, kernels) in DESIGNS.items():
        for kernel in kernels if changes else []:
            panels = (draw(kernel, 600, model=AR1(0.3), changes=changes, df=df) for df in (None, 5))
            rows.append(
                [name, kernel, *(recovered(splits_found(p, kernel), changes) for p in panels)]
            )
    title = f"Several changes: % with exactly those planted, each within {TOLERANCE}"
    print_table(title, ["design", "kernel", "normal", "t5"], rows)


def intervals():
    rows = []
    for kernel, n, coefficient, effect in SINGLE_CHANGES:
        for at in (n // 4, n // 2):
            data = draw(kernel, n, model=AR1(coefficient), changes=Change(at, **effect))
            result = analyse(data, kernel)
            found = result.n_changes > 0
            result = result.isel(sample=found)
            nearest = result.isel(change=abs(result.change_index - at).argmin("change"))
            lower, upper = nearest.change_index_lower, nearest.change_index_upper
            cusum = run(change_test, data, kernel, method="asymptotic").isel(sample=found)
            errors = [float(abs(r.change_index - at).mean()) for r in (nearest, cusum)]
            ((name, size),) = effect.items()
            design = [kernel, f"{name} {size}", str(coefficient), f"{at} of {n}"]
            covered, width = percent((lower <= at) & (at <= upper)), (upper - lower + 1).median()
            rows.append([*design, percent(found), covered, f"{width:.0f}", *errors])
    header = ["kernel", "change", "AR", "at", "power", "coverage", "median width", "mean error"]
    print_table("One change: 95% intervals", [*header, "mean error of `change_test`"], rows)


def standardised(x):
    """Scaled by the noise of the differences, as penalised methods usually are."""
    return x / stats.median_abs_deviation(np.diff(x, axis=0), scale="normal") * np.sqrt(2)


def by_ruptures(x, kernel):
    import ruptures

    if kernel == "mean":
        method = ruptures.KernelCPD("linear", min_size=5)
    else:
        method = ruptures.Pelt("normal", min_size=10, params={"add_small_diag": False})
    # BIC counts the location, and the means and covariances that the cost fits.
    parameters = {"mean": 2, "variance": 3, "kendall": 6}[kernel]
    return np.array(method.fit_predict(standardised(x), pen=parameters * np.log(len(x)))[:-1])


def by_skchange(x, kernel, penalty_scale=1.0):
    from skchange import detectors, interval_scorers

    name = {"mean": "L2", "variance": "Gaussian", "kendall": "MultivariateGaussian"}[kernel]
    score = interval_scorers.CostChangeScore(getattr(interval_scorers, f"{name}Cost")())
    method = detectors.SeededBinarySegmentation(
        score, penalty_scale=penalty_scale, min_subinterval_length=10, max_interval_length=len(x)
    )
    return method.fit(standardised(x)).predict(standardised(x))


def each_sample(data):
    return [data.isel(sample=i).values.reshape(len(data), -1) for i in range(data.sizes["sample"])]


def oracle_scale(kernel):
    """The penalty that gives skchange 5% false alarms on the true noise, which no user knows."""
    series = each_sample(draw(kernel, 600, PEER_SAMPLES, model=AR1(0.3), changes=()))
    low, high = 0.5, 8.0
    for _ in range(8):
        middle = np.sqrt(low * high)
        alarmed = [x for x in series if len(by_skchange(x, kernel, middle))]
        if len(alarmed) > 0.05 * PEER_SAMPLES:
            low, series = middle, alarmed  # no other series can alarm at a higher penalty
        else:
            high = middle
    return high


def peers():
    methods = {}
    if importlib.util.find_spec("ruptures"):
        methods["ruptures, BIC"] = by_ruptures
    else:
        print("\nruptures is not installed, so it is left out.")
    if importlib.util.find_spec("skchange"):
        scales = {kernel: oracle_scale(kernel) for kernel in ("mean", "variance", "kendall")}
        methods["skchange, default"] = by_skchange
        methods["skchange, tuned on AR 0.3"] = lambda x, k: by_skchange(x, k, scales[k])
    else:
        print("\nskchange is not installed, so it is left out.")

    cases = [(name, changes, kernels[0], 0.3) for name, (changes, kernels) in DESIGNS.items()]
    cases += [("no change", [], "mean", coefficient) for coefficient in (0.0, 0.5, 0.8)]
    rows = []
    for name, changes, kernel, coefficient in sorted(cases, key=lambda c: (bool(c[1]), c[3])):
        data = draw(kernel, 600, PEER_SAMPLES, model=AR1(coefficient), changes=changes)
        found = [splits_found(data, kernel)]
        found += [[method(x, kernel) for x in each_sample(data)] for method in methods.values()]
        rows.append([name, str(coefficient), *(recovered(f, changes) for f in found)])
    title = "Other libraries on the same series: % with exactly the planted changes, or none"
    print_table(title, ["design", "AR", "`change_points`", *methods], rows)


def limits():
    louder = [Change(200, scale=3), Change(400, scale=1)]
    cases = {
        "n = 50, AR 0.5": ("mean", 50, {"model": AR1(0.5)}),
        "n = 50, AR 0.8": ("mean", 50, {"model": AR1(0.8)}),
        "n = 5,000, AR 0.8": ("kendall", 5000, {"model": AR1(0.8)}),
        "n = 200, AR 0.95": ("mean", 200, {"model": AR1(0.95)}),
        "n = 200, MA 0.8": ("mean", 200, {"model": simulate.MA1(0.8)}),
        "n = 600, GARCH(0.1, 0.8)": ("gini", 600, {"model": simulate.GARCH()}),
        "n = 600, only the sd changes": ("mean", 600, {"changes": louder}),
        "n = 600, only the mean changes": ("variance", 600, {"changes": Change(150, mean=3)}),
    }
    rows = [[name, k, any_change(k, n, **options)] for name, (k, n, options) in cases.items()]
    time, noise = np.arange(200)[:, None], draw("mean", 200)
    in_burst = (time >= 80) & (time < 110)
    slow = slow_under_white(200, SAMPLES, generator("change_points", "slow"))
    two_lags = noise.copy(data=signal.lfilter([1], [1, -0.3, -0.4], noise, axis=0))[-50:]
    built = {
        "n = 200, AR 0.9 plus equal white noise": ("mean", slow),
        "n = 50, AR(2) 0.3 and 0.4": ("mean", two_lags),
        "n = 200, a trend of 3 s.d. in all": ("mean", noise + 3 * time / 200),
        "n = 200, a trend of 50 s.d. in all": ("mean", noise + 50 * time / 200),
        "n = 200, steps of 4 s.d. every 10": ("mean", noise + 4 * (time // 10 % 2)),
        "n = 200, s.d. × 3 for 30 rows": ("gini", noise * (1 + 2 * in_burst)),
        "n = 200, s.d. × 10 for 30 rows": ("gini", noise * (1 + 9 * in_burst)),
        "n = 200, the last 10 rows stuck at 0": ("gini", noise * (time < 190)),
    }
    rows += [[name, k, percent(analyse(x, k).n_changes > 0)] for name, (k, x) in built.items()]
    title = "Harder cases: % of series that report a change"
    print_table(title, ["noise", "kernel", "%"], rows)


SECTIONS = {
    "changes-level": null,
    "changes-power": detection,
    "changes-intervals": intervals,
    "changes-peers": peers,
    "changes-limits": limits,
}
