"""The tests of a distribution, a copula and the robust statistics, beside npcp and robcp."""

from collections.abc import Iterator

from ..command import print_table
from .peers import HEADER, N_SERIES, r_seconds, row
from .timing import panel

BOTH = "cbind(x[, i], y[, i])"


def _row(kernel: str, method: str, n: int, package: str, call: str, calls: int = 1) -> list[str]:
    count = N_SERIES // 5 if kernel == "copula" else N_SERIES
    data = panel(n, count)
    other = panel(n, count, seed=1) if BOTH in call else None

    def work() -> None:
        data.ustat.change_test(kernel, other=other, method=method)

    theirs = r_seconds(package, call, data, calls)
    return row(f"{method}, n = {n}, {kernel}", work, count, package, theirs)


def _npcp_rows() -> Iterator[list[str]]:
    yield _row("distribution", "hat", 1000, "npcp", "cpDist(x[, i, drop = FALSE], N = 999)")
    yield _row("spearman", "hat", 1000, "npcp", f"cpRho({BOTH}, N = 999)")
    yield _row("copula", "hat", 1000, "npcp", f"cpCopula({BOTH}, method = 'nonseq', N = 999)")


def _robcp_rows() -> Iterator[list[str]]:
    # At n = 1,000 one call of hl_test takes a minute.
    yield _row("hodges_lehmann", "asymptotic", 400, "robcp", "hl_test(x[, i])")
    yield _row("qn", "asymptotic", 1000, "robcp", "scale_cusum(x[, i], 'Qalpha')", 3)
    yield _row("spearman", "asymptotic", 1000, "robcp", f"cor_cusum({BOTH}, 'rho')", N_SERIES)


SECTIONS = {
    "npcp": lambda: print_table("Per series or pair, in a panel", HEADER, _npcp_rows()),
    "robcp": lambda: print_table("Per series or pair, in a panel", HEADER, _robcp_rows()),
}
