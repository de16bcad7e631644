"""The test for one change in each series, and the processes behind it."""

import numpy as np

from ..bootstrap.dependence import Dependence
from ..bootstrap.replicates import Request
from ..change import about_split, persistence
from ..methods.record import Arrays, Bootstrap, Method, Test, reported
from ..methods.resampling import order_statistics
from ..statistic import Statistic


def change_test(fitted: Statistic, *, method: Method[Test], dependence: Dependence) -> Arrays:
    split, arrays = method.run(fitted, dependence)
    before, after = fitted.sides(split)
    scores = about_split(fitted.change_scores, fitted.lengths, split)
    return arrays | {
        "change_index": fitted.sample.position_of(split),
        "before": before,
        "after": after,
        "persistence": persistence(scores[:, 0], fitted.lengths, fitted.change_scores[:, 0]),
        "scores": scores,
    }


def process(
    fitted: Statistic,
    *,
    method: Method[Bootstrap],
    dependence: Dependence,
    sequential: bool,
    level: float,
) -> Arrays:
    request = Request(sequential, dependence.keep_replicates)
    change, bandwidths, replicates = method.run(fitted, dependence, request)
    reach = fitted.scaled(order_statistics(replicates.peaks, level)[0])[:, None]
    if sequential:
        path = centre = fitted.running_estimates()
        reach = reach * np.sqrt(fitted.lengths)[:, None] / np.arange(1, path.shape[1] + 1)
    else:
        path = fitted.scaled(change.process)
        centre = np.zeros_like(path)
    paths = {"process": path, "lower": centre - reach, "upper": centre + reach}
    if dependence.keep_replicates:
        paths["replicates"] = fitted.scaled(replicates.paths)
    arrays = {name: fitted.sample.on_time_axis(v, fitted.lengths) for name, v in paths.items()}
    if not sequential:
        arrays["scores"] = about_split(fitted.change_scores, fitted.lengths, change.split)
    return arrays | {"bandwidth": reported(bandwidths)}
