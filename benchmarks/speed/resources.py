"""Start-up time and peak memory, each in a new process; and what the hot loops compile to."""

import os
import re
import statistics
import subprocess
import sys
import tempfile
from typing import Any

import numpy as np

from ..command import print_table
from .timing import duration, seconds

KERNELS = ("variance", "gini", "kendall")
GROWTH = """
import ustat_accessor, warnings
from statsmodels.datasets import macrodata
warnings.simplefilter("ignore")
levels = macrodata.load().data.set_index(pandas.period_range("1959Q1", "2009Q3", freq="Q"))
growth = 100 * np.log(levels[["realgdp", "realcons", "realinv"]]).diff()
"""
FOUR_CALLS = """
growth.ustat.change_test("gini", rng=0)
growth.ustat.change_test("kendall", method="calibrated")
growth.ustat.change_points("gini")
growth.ustat.panel_test("gini", rng=0)
"""


def measure(setup: str, work: str, **environment: str) -> tuple[float, float]:
    """The seconds that `work` takes, and the process's peak resident bytes."""
    program = (
        f"import resource, sys, time\nimport numpy as np, pandas, xarray\n{setup}\n"
        f"start = time.perf_counter()\n{work}\n"
        "peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss\n"
        "print(time.perf_counter() - start, peak * (1 if sys.platform == 'darwin' else 1024))"
    )
    # A child inherits the peak of the process that forks it, so go through a small one.
    command = ["sh", "-c", '"$0" -c "$1"; exit', sys.executable, program]
    took, peak = subprocess.check_output(command, env=os.environ | environment, text=True).split()
    return float(took), float(peak)


def normals(*shape: int) -> str:
    return f"import ustat_accessor as ustat; x = np.random.default_rng(0).normal(size={shape})"


def latency() -> None:
    def row(name: str, work: str, n_variables: int = 1) -> list[str]:
        setup = normals(200, n_variables)
        with tempfile.TemporaryDirectory() as cache:
            cold, cached = (measure(setup, work, NUMBA_CACHE_DIR=cache)[0] for _ in range(2))
        names: dict[str, Any] = {"np": np}
        exec(setup, names)
        code = compile(work, name, "eval")
        return [name, *map(duration, (seconds(lambda: eval(code, names)), cached, cold))]

    def four_calls() -> list[str]:
        with tempfile.TemporaryDirectory() as cache:
            (cold, _), (cached, _), (warm, _) = (
                measure(GROWTH + setup, FOUR_CALLS, NUMBA_CACHE_DIR=cache)
                for setup in ("", "", FOUR_CALLS)
            )
        return ["four calls on quarterly growth", *map(duration, (warm, cached, cold))]

    imports = [measure("", "import ustat_accessor")[0] for _ in range(3)]
    title = f"Importing, after pandas and xarray: {duration(statistics.median(imports))}"
    header = ["one series of 200", "warm", "first call", "first call, nothing cached"]
    rows = [row(k, f"ustat.change_test(x, '{k}')", 1 + (k == "kendall")) for k in KERNELS]
    print_table(title, header, [*rows, row("scan", "ustat.scan(x)"), four_calls()])


def memory() -> None:
    custom = "ustat.custom_kernel(lambda x, y: abs(x - y))"
    cases = {
        "variance check, n = 1,000,000": ((10**6, 1), "'variance'"),
        "Kendall hat, n = 1,000,000": ((10**6, 2), "'kendall', method='hat'"),
        "custom kernel check, n = 20,000": ((20_000, 1), custom),
        "concordance of 3, hat, n = 50,000": ((50_000, 3), "'concordance', method='hat'"),
        "Kendall hat, all 124,750 pairs of 500 × 1000": ((1000, 500), "'kendall', method='hat'"),
    }

    def row(name: str) -> list[str]:
        shape, arguments = cases[name]
        warm_up = f"ustat.change_test(x[:50, :3], {arguments})"
        measure(normals(*shape), warm_up)  # so that the compiler's memory is not counted
        took, peak = measure(f"{normals(*shape)}; {warm_up}", f"ustat.change_test(x, {arguments})")
        return [name, duration(took), f"{peak / 1e6:,.0f} MB"]

    print_table("999 resamples", ["work", "time", "peak memory of the process"], map(row, cases))


def vector_instructions() -> None:
    """Numba cannot show the assembly of cached code, so this compiles afresh."""
    program = """
import numpy as np, ustat_accessor as ustat
from ustat_accessor.core.bootstrap import replicates as bootstrap
from ustat_accessor.core.bootstrap import multipliers
from ustat_accessor.core.kernels import gini, kendall, polynomial
x = np.random.default_rng(0).normal(size=(50, 2))
for kernel in ("variance", "gini", "kendall"):
    for method in ("hat", "check"):
        ustat.change_test(x, kernel, method=method, bandwidth=2)
loops = {"multipliers": multipliers._filter_directly, "hat": bootstrap._hat_sweep}
loops |= {m.__name__.split(".")[-1] + " check": m._sweep for m in (polynomial, gini, kendall)}
for name, loop in loops.items():
    listings = (each.inspect_asm() for each in set(loop.dispatchers.values()))
    print("LOOP", name, *[code for each in listings for code in each.values()], sep="\\n")
"""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        printed = subprocess.check_output(
            [sys.executable, "-c", program], env=environment, text=True
        )

    def row(listing: str) -> list[str]:
        name, _, assembly = listing.partition("\n")
        patterns = (
            r"(add|sub|mul)\d*ps\s|f(add|sub|mul|mla)\s+v",
            r"(add|sub|mul)\d*ss\s|f(add|sub|mul)\s+s",
        )
        return [name, *(str(len(re.findall(pattern, assembly))) for pattern in patterns)]

    header = ["loop", "vector float32 arithmetic instructions", "scalar ones"]
    print_table("In the compiled code", header, map(row, printed.split("LOOP\n")[1:]))


SECTIONS = {"latency": latency, "memory": memory, "vectors": vector_instructions}
