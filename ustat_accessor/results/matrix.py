"""A result on pairs as a square array."""

import numpy as np
import pandas as pd
import xarray as xr

from ..inputs.pairing import LEFT, PAIR, RIGHT
from .schema import require_result


def matrix(result: xr.Dataset, variable: str) -> xr.DataArray:
    """One variable of a result on pairs, as a symmetric array along `left` and `right`.

    Parameters
    ----------
    variable : str
        Such as ``"estimate"``, ``"pvalue"`` or ``"change_time"``.

    Returns
    -------
    xarray.DataArray
        Missing on the diagonal and for pairs that were not analysed; lazy if the result is.

    Examples
    --------
    >>> import pandas as pd, ustat_accessor
    >>> data = pd.DataFrame({"a": [1, 2, 3, 4], "b": [1, 3, 2, 4], "c": [4, 3, 2, 1]})
    >>> data.ustat.estimate("kendall").ustat.matrix("estimate").to_pandas().round(2)
    right     a     b     c
    left
    a       NaN  0.67 -1.00
    b      0.67   NaN -0.67
    c     -1.00 -0.67   NaN
    """
    require_result(result, variable)
    if LEFT not in result.coords or PAIR not in result[variable].dims:
        raise ValueError(
            f"{variable!r} does not lie along 'pair'. matrix() is for a two-variable kernel, such "
            "as 'kendall', applied to the pairs of several series."
        )
    codes, members = pd.factorize(np.stack([result[LEFT].values, result[RIGHT].values], 1).ravel())
    left, right = codes.reshape(-1, 2).T
    source = np.full((len(members), len(members)), -1)
    source[right, left] = source[left, right] = np.arange(len(left))

    values = result[variable].drop_vars([PAIR, LEFT, RIGHT])
    square = values.isel({PAIR: xr.Variable((LEFT, RIGHT), source)})
    is_known = xr.DataArray(source >= 0, dims=(LEFT, RIGHT))
    blank = {"U": "", "O": "", "b": False}.get(values.dtype.kind)
    square = square.where(is_known) if blank is None else square.where(is_known, blank)
    labels = {side: (side, members, result[side].attrs) for side in (LEFT, RIGHT)}
    return square.assign_coords(labels).assign_attrs(values.attrs)
