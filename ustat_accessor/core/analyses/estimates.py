"""The analyses of the parameter itself."""

import numpy as np

from ..bootstrap.dependence import Dependence
from ..change import persistence
from ..methods.record import Arrays, Interval, Method, reported
from ..numerics.arrays import Floats
from ..statistic import Statistic


def estimate(fitted: Statistic) -> Arrays:
    return {"estimate": fitted.estimate, **_rescalings(fitted, fitted.estimate)}


def pseudo_observations(fitted: Statistic) -> Arrays:
    # A degenerate series has an estimate, and so has these: they are 0.
    lengths = np.where(np.isnan(fitted.estimate), 0, fitted.sample.lengths)
    values = fitted.scaled(fitted.pseudo)
    return {"pseudo_observations": fitted.sample.on_time_axis(values, lengths)}


def bandwidth(fitted: Statistic, *, dependence: Dependence) -> Arrays:
    bandwidths, variance = dependence.fit(fitted.pseudo, fitted.lengths)
    return {
        "bandwidth": reported(bandwidths),
        "long_run_variance": variance * fitted.unit * fitted.unit,
    }


def conf_int(
    fitted: Statistic, *, method: Method[Interval], dependence: Dependence, level: float
) -> Arrays:
    arrays = estimate(fitted) | method.run(fitted, dependence, level)
    for end in ("lower", "upper"):
        arrays |= {f"{name}_{end}": v for name, v in _rescalings(fitted, arrays[end]).items()}
    return arrays | {"persistence": persistence(fitted.influence, fitted.lengths)}


def _rescalings(fitted: Statistic, values: Floats) -> dict[str, Floats]:
    return fitted.kernel.rescalings(values, fitted.sample.values.shape[1])
