"""What the simulation studies share: seeds and data for any kernel."""

import zlib

import numpy as np
import xarray as xr

from ustat_accessor import simulate

PAIR_KERNELS = ("kendall", "covariance")
TAU = 0.3
# Series in one call share their multipliers, so a rate is pooled over several calls.
BATCHES = 10


def generator(*cell):
    """A random stream of its own for each cell of a study, whatever else is run."""
    return np.random.default_rng(zlib.crc32("|".join(map(str, cell)).encode()))


def data_for(kernel, n, samples, *, tau=TAU, **options):
    """`simulate.panel`, with two dependent variables if the kernel takes pairs."""
    if kernel in PAIR_KERNELS:
        options |= {"variables": 2, "tau": tau}
    return simulate.panel(n, samples, **options)


def slow_under_white(n, samples, rng):
    """AR(1) 0.9 plus white noise of the same variance, which no short autoregression fits."""
    rng = np.random.default_rng(rng)  # one seed used twice would make the two parts dependent
    slow = simulate.panel(n, samples, model=simulate.AR1(0.9), rng=rng)
    return slow * np.sqrt(1 - 0.9**2) + simulate.panel(n, samples, rng=rng)


def true_value(kernel, model):
    """The parameter of `data_for` with normal innovations and an AR(1) or MA(1) model."""
    squared = model.coefficient**2
    variance = 1 / (1 - squared) if isinstance(model, simulate.AR1) else 1 + squared
    return {
        "mean": 0.0,
        "variance": variance,
        "gini": 2 * np.sqrt(variance / np.pi),
        "kendall": TAU,
        "covariance": variance * np.sin(np.pi * TAU / 2),
    }[kernel]


def run(verb, data, kernel, *, rng=None, **options):
    """Apply a verb to every sample. Give `rng` if the method resamples."""
    if "variable" in data.dims:
        data, options["other"] = (data.isel(variable=i, drop=True) for i in (0, 1))
    batches = np.array_split(np.arange(data.sizes["sample"]), 1 if rng is None else BATCHES)
    results = []
    for batch in batches:
        other = {"other": options["other"].isel(sample=batch)} if "other" in options else {}
        part = data.isel(sample=batch)
        results.append(verb(part, kernel, rng=rng, progress=False, **options | other))
    return xr.concat(results, "sample")


def percent(events):
    return 100 * float(np.mean(events))
