"""Compiles the operations of `lanes` to LLVM vector instructions, for any processor."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from .. import lanes
from .vector_type import Vector, call, elementwise, register_binary, repeated

_ROW = Vector(types.float32, lanes.LANES)
# Row i is 1 after place i, and 0 up to it.
_STEPS = np.triu(np.ones((lanes.GROUP, lanes.GROUP)), 1)


def _row_of(rows: Any) -> Any:
    """The Numba type of one row of a tile, or of a vector of numbers; None for anything else."""
    if not (isinstance(rows, types.Array) and rows.layout == "C"):
        return None
    return {(2, types.float32): _ROW, (1, types.float64): types.float64}.get(
        (rows.ndim, rows.dtype)
    )


type_callable(lanes.load)(lambda _: lambda rows, index: _row_of(rows))
type_callable(lanes.zero)(lambda _: lambda rows: _row_of(rows))
type_callable(lanes.store)(
    lambda _: lambda rows, index, value: types.void if value == _row_of(rows) else None
)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rows = signature.args[0]
    data = context.make_array(rows)(context, builder, arguments[0]).data
    first_row = builder.bitcast(data, context.get_value_type(_row_of(rows)).as_pointer())
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(first_row, [index])


@lower_builtin(lanes.load, types.Array, types.Integer)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_address(context, builder, signature, arguments), align=4)


@lower_builtin(lanes.store, types.Array, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)
    return context.get_dummy_value()


type_callable(lanes.prefetch)(lambda _: lambda rows, index: types.void)


@lower_builtin(lanes.prefetch, types.Array, types.Integer)
def _prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    row = builder.bitcast(_address(context, builder, signature, arguments), cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [row.type, *[cgutils.int32_t] * 3])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    read_data_into_every_cache = [cgutils.int32_t(flag) for flag in (0, 3, 1)]
    for offset in range(0, 4 * lanes.LANES, 64):
        line = builder.gep(row, [cgutils.int32_t(offset)])
        builder.call(function, [line, *read_data_into_every_cache])
    return context.get_dummy_value()


@lower_builtin(lanes.zero, types.Array)
def _zero(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.get_constant_null(signature.return_type)


def _higher_peak(builder: Any, peak: Any, row: Any) -> Any:
    size = call(builder, "fabs", row)
    return builder.select(builder.fcmp_ordered(">", peak, size), peak, size)


register_binary(lanes.higher_peak, _higher_peak)

type_callable(lanes.multiply_add)(lambda _: lambda factor, row, total: _ROW)
lower_builtin(lanes.multiply_add, types.Any, types.Any, types.Any)(
    elementwise(lambda builder, *rows: call(builder, "fmuladd", *rows))
)

type_callable(lanes.add_to_later)(lambda _: lambda numbers, index, value: types.void)


@lower_builtin(lanes.add_to_later, types.Array, types.Integer, types.Float)
def _add_to_later(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    numbers, index, value = arguments
    group = ir.VectorType(ir.DoubleType(), lanes.GROUP)
    within = builder.and_(index, index.type(lanes.GROUP - 1))
    first = _address(context, builder, signature, (numbers, builder.sub(index, within)))
    address = builder.bitcast(first, group.as_pointer())
    steps = context.make_constant_array(builder, types.float64[:, ::1], _STEPS)
    steps = context.make_array(types.float64[:, ::1])(context, builder, steps).data
    step = builder.load(builder.gep(builder.bitcast(steps, group.as_pointer()), [within]), align=8)
    added = builder.fmul(step, repeated(builder, value, lanes.GROUP))
    builder.store(builder.fadd(builder.load(address, align=8), added), address, align=8)
    return context.get_dummy_value()


type_callable(lanes.tally_later)(
    lambda _: lambda tallies, index: types.void if tallies == types.int16[::1] else None
)


@lower_builtin(lanes.tally_later, types.Array, types.int64)
def _tally_later(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    tallies, index = arguments
    page = ir.VectorType(ir.IntType(16), lanes.PAGE)
    within = builder.and_(index, index.type(lanes.PAGE - 1))
    data = context.make_array(signature.args[0])(context, builder, tallies).data
    address = builder.bitcast(builder.gep(data, [builder.sub(index, within)]), page.as_pointer())
    place = repeated(builder, builder.trunc(within, page.element), lanes.PAGE)
    later = builder.zext(builder.icmp_signed(">", page(list(range(lanes.PAGE))), place), page)
    builder.store(builder.add(builder.load(address, align=2), later), address, align=2)
    return context.get_dummy_value()


type_callable(lanes.count_bits)(lambda _: lambda word: types.int64)
lower_builtin(lanes.count_bits, types.int64)(lambda _, builder, __, word: builder.ctpop(*word))
