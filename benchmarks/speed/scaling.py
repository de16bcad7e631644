"""What each kernel and method costs, and how the cost grows."""

from collections.abc import Iterator

import numpy as np

import ustat_accessor as ustat

from .timing import duration, panel, print_table, seconds, task, times

METHODS = ("asymptotic", "selfnorm", "calibrated", "hat", "check")
KERNELS = ("mean", "variance", "gini", "rank", ustat.autocovariance(1), "covariance", "kendall")
CUSTOM = ustat.custom_kernel(lambda x, y: np.abs(x - y))


def every_kernel_and_method() -> None:
    def rows() -> Iterator[list[str]]:
        for kernel in (*KERNELS, CUSTOM):
            data = panel(1000, 20 if kernel is CUSTOM else 200)
            works = [task("change_test", kernel, data, method=method) for method in METHODS]
            works += [task(verb, kernel, data) for verb in ("change_points", "panel_test")]
            cost = [seconds(work, budget=0.5) / data.shape[1] for work in works]
            check_over_hat = cost[METHODS.index("check")] / cost[METHODS.index("hat")]
            yield [getattr(kernel, "name", kernel), *map(duration, cost), times(check_over_hat)]

    print("Per series, n = 1000, all cores.\n")
    print_table(["kernel", *METHODS, "`change_points`", "`panel_test`", "check ÷ hat"], rows())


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
                base, wider, uneven = (
                    seconds(task("change_test", kernel, data, method=method), budget=0.3)
                    for data in (full, panel(1000, 2000), ragged)
                )
                ratios = [*np.divide(by_length[1:], by_length[:-1]), wider / base, uneven / base]
                yield [f"{kernel}, {method}", duration(by_length[-1] / 4), *map(times, ratios)]

    print("Lengths on a panel of 4; widths and ragged lengths (801 to 1000) at n = 1000.\n")
    header = ["test", "per series at n = 100,000", "n: 1,000 to 10,000", "10,000 to 100,000"]
    print_table([*header, "series: 200 to 2,000", "ragged ÷ full"], rows())
