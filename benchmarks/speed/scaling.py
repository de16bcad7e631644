"""What each kernel and method costs, and how the cost grows."""

from collections.abc import Iterator

import numpy as np

import ustat_accessor as ustat

from ..command import print_table
from .timing import duration, panel, seconds, seconds_per_test, task, times

METHODS = ("asymptotic", "selfnorm", "calibrated", "hat", "check")
KERNELS = ("mean", "variance", "gini", "rank", ustat.autocovariance(1), "covariance", "kendall")
CUSTOM = ustat.custom_kernel(lambda x, y: np.abs(x - y))


def every_kernel_and_method() -> None:
    def rows() -> Iterator[list[str]]:
        for kernel in (*KERNELS, CUSTOM):
            data = panel(1000, 20 if kernel is CUSTOM else 200)
            cost = [seconds_per_test(kernel, method, *data.shape, None) for method in METHODS]
            for verb in ("change_points", "panel_test"):
                cost.append(seconds(task(verb, kernel, data)) / data.shape[1])
            check_over_hat = cost[METHODS.index("check")] / cost[METHODS.index("hat")]
            yield [getattr(kernel, "name", kernel), *map(duration, cost), times(check_over_hat)]

    header = ["kernel", *METHODS, "`change_points`", "`panel_test`", "check ÷ hat"]
    print_table("Per series, n = 1000, all cores", header, rows())


def several_changes() -> None:
    def rows() -> Iterator[list[str]]:
        noise, middle = panel(1000, 1000), (np.arange(1000) // 334 == 1)[:, None]
        changed = {
            "mean": noise + 2 * middle,
            "gini": noise * (1 + 2 * middle),
            "kendall": noise + 2 * middle * panel(1000, 1000, seed=1),
        }
        for kernel in changed:
            for count, data in (("0", noise), ("2", changed[kernel])):
                search = seconds(task("change_points", kernel, data))
                hat = seconds(task("change_test", kernel, data, method="hat"))
                yield [kernel, count, duration(search), duration(hat), times(search / hat)]

    header = ["kernel", "changes in each", "`change_points`", "one hat test", "ratio"]
    print_table("1,000 series of 1,000", header, rows())


def growth() -> None:
    def rows() -> Iterator[list[str]]:
        for kernel in ("variance", "gini", "kendall"):
            for method in ("asymptotic", "hat", "check"):
                by_length = [
                    seconds(task("change_test", kernel, panel(n, 4), method=method), budget=0.3)
                    for n in (1_000, 10_000, 100_000)
                ]
                full = panel(1000, 200)
                lengths = np.random.default_rng(0).permutation(np.arange(801, 1001))
                ragged = full.where(np.arange(1000)[:, None] < lengths)
                base = 200 * seconds_per_test(kernel, method, 1000, 200, None)
                wider, uneven = (
                    seconds(task("change_test", kernel, data, method=method), budget=0.3)
                    for data in (panel(1000, 2000), ragged)
                )
                ratios = [*np.divide(by_length[1:], by_length[:-1]), wider / base, uneven / base]
                yield [f"{kernel}, {method}", duration(by_length[-1] / 4), *map(times, ratios)]

    title = "Lengths on a panel of 4; widths and ragged lengths (801 to 1000) at n = 1000"
    header = ["test", "per series at n = 100,000", "n: 1,000 to 10,000", "10,000 to 100,000"]
    print_table(title, [*header, "series: 200 to 2,000", "ragged ÷ full"], rows())


SECTIONS = {"costs": every_kernel_and_method, "changes": several_changes, "scaling": growth}
