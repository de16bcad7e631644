"""Adds `.ustat` to pandas, xarray and dask objects."""

import functools
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar

import pandas as pd
import xarray as xr

from . import verbs
from .import_hook import when_imported
from .plot import plot
from .results.adjust import adjust
from .results.frame import to_frame
from .results.matrix import matrix
from .results.summary import summary

Options = ParamSpec("Options")
Returned = TypeVar("Returned")


def _method(
    function: Callable[Concatenate[Any, Options], Returned],
) -> Callable[Concatenate["DataAccessor", Options], Returned]:
    """The function as a method, with its own signature and docstring for help() and Tab."""

    @functools.wraps(function)
    def method(self: "DataAccessor", /, *args: Options.args, **kwargs: Options.kwargs) -> Returned:
        return function(self._data, *args, **kwargs)

    return method


class DataAccessor:
    """Change-point tests and confidence intervals for U-statistics of these series."""

    def __init__(self, data: Any) -> None:
        self._data = data

    estimate = _method(verbs.estimate)
    pseudo_observations = _method(verbs.pseudo_observations)
    bandwidth = _method(verbs.bandwidth)
    conf_int = _method(verbs.conf_int)
    change_test = _method(verbs.change_test)
    process = _method(verbs.process)
    change_points = _method(verbs.change_points)
    panel_test = _method(verbs.panel_test)
    monitor = _method(verbs.monitor)
    scan = _method(verbs.scan)
    events = _method(verbs.events)
    trend_test = _method(verbs.trend_test)
    compare = _method(verbs.compare)
    rolling = _method(verbs.rolling)
    regimes = _method(verbs.regimes)
    plot = _method(plot)


class DatasetAccessor(DataAccessor):
    """The verbs, for a Dataset of series; and tables, adjustment and pictures, for a result."""

    to_frame = _method(to_frame)
    summary = _method(summary)
    adjust = _method(adjust)
    matrix = _method(matrix)
    update = _method(verbs.update)


def _register_with_dask() -> None:
    from dask.dataframe.extensions import register_dataframe_accessor

    register_dataframe_accessor("ustat")(DataAccessor)


pd.api.extensions.register_series_accessor("ustat")(DataAccessor)
pd.api.extensions.register_dataframe_accessor("ustat")(DataAccessor)
xr.register_dataarray_accessor("ustat")(DataAccessor)
xr.register_dataset_accessor("ustat")(DatasetAccessor)
when_imported("dask.dataframe", _register_with_dask)
