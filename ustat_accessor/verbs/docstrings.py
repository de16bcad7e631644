"""Descriptions of the options that several verbs share."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from ..core.methods.record import Method

Function = TypeVar("Function")

_SHARED = {
    "{data}": """\
data : Series, DataFrame, DataArray, Dataset or ndarray
    The series; left out when calling through ``.ustat``. An ndarray has time on axis 0.
    Dask-backed data give a lazy result.
kernel : str or Kernel
    For each series: ``"mean"``, ``"median"``, `quantile`, ``"hodges_lehmann"``, ``"variance"``,
    ``"std"``, ``"gini"``, ``"qn"`` or `autocovariance`. For pairs: ``"pearson"``, ``"spearman"``,
    ``"tau_b"``, ``"kendall"`` or ``"covariance"``. For all series jointly: ``"concordance"``. For
    changes only: ``"rank"``, ``"distribution"``, `autocopula` and, for pairs, ``"copula"``. Or a
    `custom_kernel`.""",
    "{season}": """\
season : None, "auto", "year", "week", "day", number or list of these
    Cycles to take out first; a number is a length in observations. ``"auto"`` takes out those
    that a series has. For a kernel of spread or dependence, the cycle in the spread goes too.""",
    "{warns}": """\
Warns
-----
UserWarning
    Once, if in-memory series get a `caution`. It counts them by cause and names each cure.""",
    "{weights}": """\
weights : {"parzen", "bartlett"}, default "parzen"
    The shape of the moving average that makes the multipliers dependent.""",
    "{resampling}": """\
bandwidth : "auto" or int, default "auto"
    The multipliers average 2·bandwidth - 1 normals, so 1 assumes independent data.
{weights}
n_resamples : int
    The number of bootstrap replicates.
rng : int or numpy.random.Generator, optional
    The seed. The one used is stored in the result's ``seed`` attribute.
multipliers : ndarray, optional
    An (n_resamples, n) array to use in place of generated multipliers.""",
    "{selection}": """\
time : label, optional
    The time dimension, column or index level. By default a frame's one column of dates, if its
    index is not time-like, or else its index; an array's ``time`` dimension, or else its only
    time-like or only dimension.
by : label or list of labels, optional
    For a long table, the columns or index levels that tell the series apart.
values : label or list of labels, optional
    The measured columns of a table. By default, all but `time` and `by`.
pairs : list of label pairs, optional
    For a two-variable kernel. By default, or with ``"all"``, every unordered pair.
other : same types as `data`, optional
    Pair each series with this, on the labels that both have, broadcast as `xarray.corr` does.
across : label, optional
    The dimension whose members are paired or joined, when there are several.
nan_policy : {"omit", "propagate", "raise"}, default "omit"
    Whether a missing value is dropped, gives its series the status ``non_finite``, or is an
    error.
progress : bool, optional
    Whether to show a progress bar. By default, on long work in a terminal or a notebook.""",
}


def with_shared_options(function: Function) -> Function:
    text = inspect.cleandoc(function.__doc__ or "")
    for marker, description in reversed(_SHARED.items()):
        text = text.replace(marker, description)
    function.__doc__ = text
    return function


def with_methods(table: Mapping[str, Method[Any]]) -> Callable[[Function], Function]:
    """Describe `method` from the records. It goes above `with_shared_options`."""
    names = [f'"{name}"' for name in table]
    lines = [
        f"method : {{{', '.join(names)}}}, default {names[0]}",
        "    For a kernel to which the default does not apply, the next that does.",
        "",
    ]
    for name, method in zip(names, table.values(), strict=True):
        variables = ", ".join(f"`{variable}`" for variable in method.variables)
        item = f"``{name}``: {method.summary} Gives {variables}."
        lines += textwrap.wrap(item, 96, initial_indent="    - ", subsequent_indent="      ")

    def describe(function: Function) -> Function:
        function.__doc__ = (function.__doc__ or "").replace("{method}", "\n".join(lines))
        return function

    return describe
