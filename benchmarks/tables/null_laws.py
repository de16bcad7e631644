"""The null laws of the calibrated and self-normalised tests. Rebuild after changing either."""

import numpy as np

import ustat_accessor
from ustat_accessor import simulate
from ustat_accessor.core.methods.calibrated import calibrated_statistic
from ustat_accessor.core.methods.selfnorm import selfnorm_statistic
from ustat_accessor.core.null_tables import null_law

from .files import write_table

SEED = 20160
SERIES = 2_000_000  # for each length up to 200, and fewer beyond
SIZES = [10, 12, 15, 20, 30, 50, 70, 100, 140, 200, 350, 650, 2000]
BODY = [0.999, 0.99, 0.95, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005]
TAILS = [*BODY, 0.002, 1e-3, 3e-4, 1e-4, 3e-5]

PERSISTENCE = [-0.9, -0.6, -0.4, -0.2, 0.0, 0.1, 0.2, 0.3, 0.4, 0.55, 0.7, 0.8, 0.88, 0.94, 0.98]
TRAITS = {"persistence": PERSISTENCE, "asymmetry": [0.0, 1.0]}
# The series without a change: kernels, with the degrees of freedom of their innovations.
POPULATION = [("mean", None)] * 4 + [(k, df) for k in ("variance", "gini") for df in (None, 5)]
COEFFICIENTS = [*np.linspace(-0.9, 0.99, 64), *[0.0] * 8]
# These quantiles are fitted at every node that has enough series. The rest have a shared shape.
ANCHORS = [0.5, 0.05, 0.005]
MIN_SERIES_AT_NODE = 2000


def null_pseudo_observations(kernel, n, count, coefficient, df, rng):
    # Short series are cut from longer ones, to spend less on burn-in.
    pieces = max(1, 500 // n)
    model = simulate.AR1(coefficient)
    data = simulate.panel(n * pieces, count // pieces, model=model, df=df, rng=rng).values
    data = data.reshape(pieces, n, -1).swapaxes(0, 1).reshape(n, -1)
    result = ustat_accessor.pseudo_observations(data, kernel, progress=False).pseudo_observations
    rows = np.ascontiguousarray(result.transpose(..., "time").values)
    return rows, np.full(len(rows), n)


def selfnorm_quantiles(n, count, rng):
    statistics = []
    for _ in range(count // 1000):
        rows = rng.standard_normal((1000, n))
        statistics.append(selfnorm_statistic(rows - rows.mean(axis=1)[:, None], np.full(1000, n)))
    return np.log(np.quantile(statistics, 1 - np.array(TAILS)))


def calibrated_quantiles(n, count, rng):
    each = count // (len(POPULATION) * len(COEFFICIENTS))
    batches = [
        calibrated_statistic(*null_pseudo_observations(kernel, n, each, coefficient, df, rng))
        for kernel, df in POPULATION
        for coefficient in COEFFICIENTS
    ]
    statistic, persistence, asymmetry = np.concatenate(batches, axis=1)
    return fit_quantiles(np.log(np.maximum(statistic, 1e-300)), persistence, asymmetry)


def fit_quantiles(values, persistence, asymmetry):
    """Quantiles at TAILS, as piecewise linear functions of the two traits."""
    grid = Grid(persistence, asymmetry)
    anchors = [grid.regress(values, tail) for tail in ANCHORS]
    # On this scale the three anchors are -1, 0 and 1 for every series.
    median, centre, far = map(grid.at_series, anchors)
    scaled = (values - centre) / np.where(values < centre, centre - median, far - centre)
    shape = np.array([weighted_quantile(scaled, w, TAILS) for w in (1 - asymmetry, asymmetry)])
    median, centre, far = (anchor[..., None] for anchor in anchors)
    return centre + shape * np.where(shape < 0, centre - median, far - centre)


class Grid:
    """The nodes of the two traits, and the weight that each series gives to each of them."""

    def __init__(self, *traits):
        self.axes = [np.array(nodes) for nodes in TRAITS.values()]
        self.shape = tuple(map(len, self.axes))
        nodes, weights = zip(*null_law.corners(self.axes, list(traits)), strict=True)
        self.nodes = np.array([np.ravel_multi_index(node, self.shape) for node in nodes])
        self.weights = np.array(weights)
        totals = np.bincount(self.nodes.ravel(), self.weights.ravel(), np.prod(self.shape))
        self.supported = totals.reshape(self.shape) >= MIN_SERIES_AT_NODE
        self.members = {
            node: np.nonzero(self.nodes == node) for node in np.flatnonzero(self.supported)
        }

    def at_series(self, table):
        return (table.ravel()[self.nodes] * self.weights).sum(axis=0)

    def regress(self, values, tail):
        """Quantile regression: move each node until that share of its weight lies above the fit."""
        table = np.zeros(self.shape)
        for _ in range(8):
            residuals = values - self.at_series(table)
            for node, (corner, series) in self.members.items():
                weights = self.weights[corner, series]
                table.flat[node] += weighted_quantile(residuals[series], weights, tail)
            for column, known in zip(table.T, self.supported.T, strict=True):
                column[:] = np.interp(self.axes[0], self.axes[0][known], column[known])
        return table


def weighted_quantile(values, weights, tails):
    order = np.argsort(values)
    below = np.cumsum(weights[order]) / weights.sum()
    return values[order[np.searchsorted(below, 1 - np.array(tails))]]


def rebuild(name, traits, quantiles_for):
    quantiles = []
    for n in SIZES:
        count = int(SERIES * min(1, (200 / n) ** 0.5))
        quantiles.append(quantiles_for(n, count, np.random.default_rng([SEED, n])))
        print(f"{count:,} series of {n}", flush=True)
    rows = np.reshape(quantiles, (-1, len(TAILS))).round(3)
    if not (np.diff(rows) > 0).all():
        raise RuntimeError(f"The {name} quantiles do not rise. Simulate more series.")
    write_table(name, sizes=SIZES, traits=traits, tails=TAILS, log_quantiles=rows)


def calibrated():
    rebuild("calibrated", TRAITS, calibrated_quantiles)


def selfnorm():
    rebuild("selfnorm", {}, selfnorm_quantiles)


SECTIONS = {"calibrated": calibrated, "selfnorm": selfnorm}
