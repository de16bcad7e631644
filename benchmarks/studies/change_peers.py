"""`change_points` beside breakfast, DeCAFS, SNSeg, ruptures and skchange, on the same series."""

import functools
import importlib.util

import numpy as np
from scipy import stats

from .. import real_noise
from ..command import print_table
from ..r import numbers_from_r
from .change_points import DESIGNS, TOLERANCE, analyse, draw, noise, recovered, splits, step
from .common import generator, slow_under_white

SAMPLES = 60
# SNSeg takes seconds for each series, so it gets only the first few.
FEWER = {"SNSeg": 15}
# Each package's own method for a change in the mean, as the last places of the old regimes.
R_CALLS = {
    "breakfast": "model.gsa(sol.wcm(y))$cpts",
    "DeCAFS": "DeCAFS(y, warningMessage = FALSE)$changepoints",
    "SNSeg": "SNSeg_Uni(y, 'mean', confidence = 0.95, plot_SN = FALSE)$est_cp",
}


def by_r(package, panel):
    """Each series' changes are followed by -1."""
    call = f"unlist(lapply(1:ncol(x), function(i) {{y <- x[, i]; c({R_CALLS[package]}, -1)}}))"
    found = numbers_from_r(package, call, x=panel[:, : FEWER.get(package)])
    if found is None:
        return None
    return [part[part > 0] for part in np.split(found, np.flatnonzero(found == -1)[:-1])]


def standardised(x):
    """Scaled by the noise of the differences, as penalised methods usually are."""
    return x[:, None] / stats.median_abs_deviation(np.diff(x), scale="normal") * np.sqrt(2)


def by_ruptures(panel):
    """With BIC's penalty, which counts a change's place and its mean."""
    if not importlib.util.find_spec("ruptures"):
        return None
    import ruptures

    method, penalty = ruptures.KernelCPD("linear", min_size=5), 2 * np.log(len(panel))
    return [np.array(method.fit_predict(standardised(x), pen=penalty)[:-1]) for x in panel.T]


def by_skchange(panel):
    if not importlib.util.find_spec("skchange"):
        return None
    from skchange import detectors, interval_scorers

    score = interval_scorers.CostChangeScore(interval_scorers.L2Cost())
    method = detectors.SeededBinarySegmentation(
        score, min_subinterval_length=10, max_interval_length=len(panel)
    )
    return [method.fit(standardised(x)).predict(standardised(x)) for x in panel.T]


def cases():
    for coefficient in (0.0, 0.8):
        yield f"none, AR {coefficient}", noise(300, coefficient, SAMPLES), []
    yield "none, AR 0.9 plus white", slow_under_white(300, SAMPLES, generator("peers")).values, []
    yield "none, a trend", noise(300, 0.3, SAMPLES) + 0.02 * np.arange(300)[:, None], []
    yield "step of 0.8", noise(200, 0.0, SAMPLES) + 0.8 * step(200, 100), [100]
    for name in ("middle third, mean + 2", "60 rows, mean + 1", "8 changes, mean ± 2"):
        changes = DESIGNS[name][0]
        yield name, draw("mean", 600, SAMPLES, 0.3, changes=changes).values, [c.at for c in changes]
    frame, error = real_noise.draw("tree rings", SAMPLES, generator("peers", "rings"))
    yield "none, tree rings", frame.to_numpy(), []
    stepped, at = real_noise.with_step(frame, error)
    yield "step, tree rings", stepped.to_numpy(), [at]


def peers():
    methods = {
        "ours": lambda panel: splits(analyse(panel)),
        "ours, `trend=False`": lambda panel: splits(analyse(panel, trend=False)),
        **{package: functools.partial(by_r, package) for package in R_CALLS},
        "ruptures": by_ruptures,
        "skchange": by_skchange,
    }
    rows = []
    for name, panel, planted in cases():
        found = (method(panel) for method in methods.values())
        rows.append(
            [
                name,
                *("not installed" if f is None else f"{recovered(f, planted):.0f}" for f in found),
            ]
        )
    series = f"{SAMPLES} series ({FEWER['SNSeg']} for SNSeg)"
    title = f"% of {series} with exactly the planted changes, each within {TOLERANCE}"
    print_table(title, ["changes", *methods], rows)


SECTIONS = {"changes-peers": peers}
