"""Refuses, before any work is done, a plan that cannot be carried out on these data."""

import math

from ..core.bootstrap.multipliers import GivenMultipliers
from ..core.data.status import MIN_LENGTH
from ..core.kernels.quadratic import MAX_QUADRATIC_LENGTH
from ..inputs import Panel
from ..results.schema import TIME
from .plan import Plan

MAX_KEPT_REPLICATES = 10**9


def kept_replicates(plan: Plan, n_time: int) -> int:
    """The number of replicate values that one series adds to the result."""
    if plan.dependence is None or not plan.dependence.keep_replicates:
        return 0
    return plan.n_resamples * (n_time if TIME in plan.along else 1)


def refuse_the_impossible(plan: Plan, panel: Panel) -> None:
    n, kernel, dependence = len(panel.time), plan.kernel, plan.dependence
    if n > MAX_QUADRATIC_LENGTH and kernel.is_quadratic(panel.n_variables):
        raise ValueError(
            f"The work for the {kernel.name!r} kernel grows with the square of the length, which "
            f"is limited to {MAX_QUADRATIC_LENGTH:,}; the data have {n:,} time steps. Use a "
            "built-in kernel of one or two variables ('variance', 'gini', 'kendall', 'spearman'), "
            "which has no limit, or aggregate to a coarser step."
        )
    if (kept := math.prod(panel.shape) * kept_replicates(plan, n)) > MAX_KEPT_REPLICATES:
        raise ValueError(
            f"keep_replicates=True would keep {kept:,} values, and the limit is "
            f"{MAX_KEPT_REPLICATES:,}. Leave it out, lower n_resamples, or select fewer series."
        )
    if dependence is None:
        return
    if (dependence.bandwidth or 0) > max(n, MIN_LENGTH):
        raise ValueError(
            f"bandwidth={dependence.bandwidth} exceeds the {n:,} time steps of the data. Use "
            "'auto', or an integer well below the length."
        )
    if isinstance(dependence.source, GivenMultipliers):
        # In memory, a series with missing values may need fewer: the core checks that.
        width = dependence.source.values.shape[1]
        # A pooled analysis needs one for every step of the common time axis.
        needed = n if plan.merge else n - kernel.lag
        if width > n or (width < needed and (panel.is_lazy or plan.merge)):
            raise ValueError(
                f"`multipliers` has {width} columns but the data have {n} time steps. Pass an "
                f"array of shape (n_resamples, {needed})."
            )
