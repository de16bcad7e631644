"""Everything that touches Numba and LLVM. It is imported when the first loop is called."""

import contextlib
import operator
from collections.abc import Callable, Mapping
from types import FunctionType
from typing import Any

import numba
from numba.core import caching, codegen, compiler, typing

from . import float_vector_code, lane_code  # noqa: F401  (they teach Numba the vector operations)
from .disk_cache import DiskCache
from .pipeline import OutliningPipeline, Pipeline

# What this package overrides or calls. An override of a renamed method would be ignored in silence.
_PRIVATE_PARTS = {
    caching.FunctionCache: ("load_overload", "save_overload", "_load_overload", "_save_overload"),
    codegen.JITCodeLibrary: ("add_ir_module", "_optimize_functions", "_optimize_final_module"),
    compiler.Compiler: ("compile_extra", "define_pipelines"),
    numba.types.Function: ("get_call_type", "get_impl_key"),
    typing.Context: ("resolve_value_type", "_get_global_type"),
}
for _owner, _names in _PRIVATE_PARTS.items():
    operator.attrgetter(*_names)(_owner)


def for_compiled_code(
    function: Callable[..., Any], options: Mapping[str, Any], outlined: bool
) -> Any:
    pipeline = OutliningPipeline if outlined else Pipeline
    return numba.njit(function, pipeline_class=pipeline, no_cpython_wrapper=True, **options)


def for_python(function: Callable[..., Any], options: Mapping[str, Any], tag: str) -> Any:
    """`tag` names its files in the cache."""
    twin = FunctionType(function.__code__, function.__globals__, None, function.__defaults__)
    twin.__qualname__ = tag
    dispatcher = numba.njit(twin, pipeline_class=Pipeline, **options)
    # With nowhere to write, or no file of source, the loop is compiled in memory.
    with contextlib.suppress(RuntimeError, OSError, ValueError, KeyError):
        dispatcher._cache = DiskCache(twin)
    return dispatcher
