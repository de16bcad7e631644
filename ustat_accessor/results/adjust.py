"""Control of false discoveries over a whole result."""

import functools
import math

import numpy as np
import xarray as xr

from ..core.adjust import ADJUSTMENTS, adjust_pvalues
from ..core.numerics.arrays import Floats
from ..execution import as_output, whole
from ..messages import require_choice, require_share, warn
from .scan import is_scan
from .schema import MEANINGS, require_result

_OTHER_NAMES = {"fdr_bh": "Use 'bh'.", "fdr": "Use 'bh'.", "fdr_by": "Use 'by'."}


def adjust(result: xr.Dataset, method: str = "bh", alpha: float = 0.05) -> xr.Dataset:
    """Adjust the p-values of a result for the number of series, over all dimensions.

    It takes any result with a p-value for each series: for `change_points`, that is
    `series_pvalue`. Series that could not be tested are not counted, and are not significant.

    Parameters
    ----------
    method : {"bh", "by", "holm", "bonferroni"}, default "bh"
        Benjamini-Hochberg controls the false discovery rate for independent or positively
        dependent series, and Benjamini-Yekutieli for any. Holm and Bonferroni control the chance
        of even one false discovery.
    alpha : float, default 0.05
        The error rate to control.

    Returns
    -------
    xarray.Dataset
        A copy with `pvalue_adjusted` and `significant`; lazy if the result is.

    Warns
    -----
    UserWarning
        If a series misses significance only because a bootstrap p-value cannot fall below
        1 / (n_resamples + 1). For a lazy result, when it is computed.

    Examples
    --------
    >>> from ustat_accessor import simulate
    >>> data = simulate.panel(100, 3, changes=simulate.Change(50, mean=[0, 3, 0]), rng=1)
    >>> data.ustat.change_test("mean", rng=0).ustat.adjust().significant.values
    array([False,  True, False])
    """
    require_choice("method", method, ADJUSTMENTS, _OTHER_NAMES)
    require_share("alpha", alpha)
    pvalue = result[_pvalue_of_each_series(result)]
    function = functools.partial(_adjusted, method, alpha, result.attrs.get("n_resamples"))
    adjusted = whole(function, pvalue.data, pvalue.shape)
    if pvalue.chunks:
        adjusted = adjusted.rechunk(pvalue.chunks)
    added = {"pvalue_adjusted": as_output(adjusted), "significant": adjusted <= alpha}
    if result.attrs.get("include") == "visible":  # there it tells the changes apart
        del added["significant"]
        is_sure = result["pvalue"] <= alpha
        is_sure &= xr.DataArray(adjusted <= alpha, dims=pvalue.dims)
        result = result.assign(significant=result["significant"].copy(data=is_sure.data))
    result = result.assign({pvalue.name: pvalue.variable.copy(data=as_output(pvalue.data))})
    return result.assign(
        {
            name: (pvalue.dims, v, {"long_name": MEANINGS[name].long_name})
            for name, v in added.items()
        }
    ).assign_attrs(adjustment=method, alpha=float(alpha))


def _pvalue_of_each_series(result: xr.Dataset) -> str:
    name = "series_pvalue" if "series_pvalue" in result.data_vars else "pvalue"
    require_result(result, name)
    if is_scan(result):
        raise ValueError(
            "A scan is already adjusted, over all its tests. For a stricter rate use "
            "summary(alpha=...), or run scan(alpha=...) again."
        )
    if name == "pvalue" and "n_changes" in result.data_vars:
        raise ValueError(
            "This result has a p-value for each change, but no `series_pvalue`, which is what "
            "adjust() needs. Run change_points again."
        )
    if "pvalue_adjusted" in result.data_vars and "significant" not in result.data_vars:
        raise ValueError(
            "This result has one p-value for the whole panel, and its `pvalue_adjusted` already "
            "allows for the number of series. Use that, or adjust the result of change_test."
        )
    return name


def _adjusted(method: str, alpha: float, n_resamples: int | None, pvalues: Floats) -> Floats:
    pvalues = np.asarray(pvalues, dtype=float)
    adjusted = adjust_pvalues(pvalues, method)
    if n_resamples is not None:
        held_back = np.count_nonzero((pvalues <= 1.5 / (n_resamples + 1)) & (adjusted > alpha))
        if held_back:
            count = np.count_nonzero(~np.isnan(pvalues))
            lone = adjust_pvalues(np.r_[1e-30, np.ones(count - 1)], method)[0] / 1e-30
            warn(
                f"{held_back:,} of {count:,} series have the smallest p-value that {n_resamples:,} "
                "resamples allow, and this floor keeps them from being significant. Use "
                "method='calibrated', whose p-values have no floor, or n_resamples of at least "
                f"{math.ceil(lone / alpha):,}."
            )
    return adjusted
