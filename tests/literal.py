"""The paper's formulas transcribed as slowly and plainly as possible, to test the fast paths."""

import math

import numpy as np
from scipy import interpolate, stats

FUNCTIONS = {
    "mean": lambda x, y: (x[0] + y[0]) / 2,
    "variance": lambda x, y: (x[0] - y[0]) ** 2 / 2,
    "gini": lambda x, y: abs(x[0] - y[0]),
    "covariance": lambda x, y: (x[0] - y[0]) * (x[1] - y[1]) / 2,
    "kendall": lambda x, y: np.sign(x[0] - y[0]) * np.sign(x[1] - y[1]),
    "concordance": lambda x, y: 1.0 * np.all(x < y, axis=0) + 1.0 * np.all(y < x, axis=0),
}


def kernel_matrix(name, x):
    """h(X_i, X_j) for `x` of shape (variable, observation)."""
    if name == "rank":
        name, x = "mean", stats.rankdata(x, axis=1) / x.shape[1]
    if name.startswith("autocovariance"):
        lag = int(name[len("autocovariance(") : -1])
        name, x = "covariance", np.stack([x[0, :-lag], x[0, lag:]])
    return FUNCTIONS[name](x[:, :, None], x[:, None, :])


def u_statistic(h):
    return h[np.triu_indices(len(h), 1)].mean()


def pseudo_observations(h):
    if len(h) < 2:
        return np.zeros(len(h))
    return (h.sum(axis=1) - np.diag(h)) / (len(h) - 1) - u_statistic(h)


def change_process(h):
    """D_n(k/n) for k = 1..n."""
    n = len(h)
    process = np.zeros(n)
    for k in range(2, n - 1):
        difference = u_statistic(h[:k, :k]) - u_statistic(h[k:, k:])
        process[k - 1] = math.sqrt(n) * (k / n) * (1 - k / n) * difference
    return process


def replicate_paths(h, multipliers, method, sequential=False):
    """Replicates of D_n(k/n), or of U_n(k/n), with shape (k, resample)."""
    n = len(h)
    whole = pseudo_observations(h)
    paths = np.zeros((n, len(multipliers)))
    for k in range(2, n + 1 if sequential else n - 1):
        head = whole[:k] if method == "hat" else pseudo_observations(h[:k, :k])
        tail = whole[k:] if method == "hat" else pseudo_observations(h[k:, k:])
        left = 2 / math.sqrt(n) * multipliers[:, :k] @ head
        right = 2 / math.sqrt(n) * multipliers[:, k:] @ tail
        paths[k - 1] = left if sequential else (1 - k / n) * left - (k / n) * right
    return paths


def parzen(x):
    x = abs(x)
    return 1 - 6 * x**2 + 6 * x**3 if x <= 0.5 else 2 * max(1 - x, 0) ** 3


def bartlett(x):
    return max(1 - abs(x), 0)


def order_8_spline(x):
    spline = interpolate.BSpline.basis_element(np.linspace(-1, 1, 9))
    return float(spline(x) / spline(0)) if abs(x) < 1 else 0.0


KAPPA = {"parzen": parzen, "bartlett": bartlett}
PHI = {"parzen": order_8_spline, "bartlett": parzen}
CURVATURE_AND_ENERGY = {"parzen": (495.136, 0.37233882), "bartlett": (144, 0.53928571)}


def multipliers(normals, b, weights):
    w = np.array([KAPPA[weights]((j - b + 1) / b) for j in range(2 * b - 1)])
    w /= math.sqrt(np.sum(w**2))
    n = normals.shape[1] - 2 * (b - 1)
    return np.array([normals[:, i : i + 2 * b - 1] @ w for i in range(n)]).T


def autocovariance(pseudo, lag):
    return pseudo[: len(pseudo) - abs(lag)] @ pseudo[abs(lag) :] / len(pseudo)


def bandwidth(pseudo, weights):
    n = len(pseudo)
    run = max(5, math.ceil(math.log10(n)))
    last = math.ceil(math.sqrt(n)) + run
    gamma = [autocovariance(pseudo, lag) for lag in range(last + 1)]
    small = [abs(g / gamma[0]) < 1.96 * math.sqrt(math.log10(n) / n) for g in gamma]
    starts = [lag for lag in range(1, last - run + 2) if all(small[lag : lag + run])]
    m = starts[0] if starts else max(lag for lag in range(last + 1) if not small[lag])
    lags = range(-min(2 * m, last), min(2 * m, last) + 1)
    flat_top = {k: min(max(2 * (1 - abs(k) / (2 * m)), 0), 1) * gamma[abs(k)] for k in lags}
    curvature, energy = CURVATURE_AND_ENERGY[weights]
    big_gamma_squared = curvature / 4 * sum(k**2 * g for k, g in flat_top.items()) ** 2
    delta = 2 * sum(flat_top.values()) ** 2 * energy
    span = (4 * big_gamma_squared / delta * n) ** 0.2
    return min(max(round((span + 1) / 2), 1), n // 2)


def long_run_variance(pseudo, b, weights):
    span = 2 * b - 1
    lags = range(-min(span, len(pseudo) - 1), min(span, len(pseudo) - 1) + 1)
    return sum(PHI[weights](k / span) * autocovariance(pseudo, k) for k in lags)


def persistence(pseudo, split=None):
    sides = np.split(pseudo, [split] if split else [])
    residuals = np.concatenate([side - side.mean() for side in sides])
    return autocovariance(residuals, 1) / autocovariance(residuals, 0)
