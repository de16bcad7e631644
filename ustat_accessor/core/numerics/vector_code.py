"""Compiles the operations of `lanes` and `float_vectors` to LLVM vector instructions.

It uses Numba's low-level extension API, and works for any processor. Importing it imports Numba.
"""

import contextlib
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from . import float_vectors, lanes

_FEATURES = config.CPU_FEATURES
if _FEATURES is None and config.CPU_NAME is None:
    with contextlib.suppress(RuntimeError):  # LLVM cannot read them on every platform.
        _FEATURES = binding.get_host_cpu_features().flatten()
_IS_WIDE = "+avx512f" in (_FEATURES or "")

# Part of the key of every cached loop: this source, and the sizes that it builds in.
FINGERPRINT = (
    __spec__.loader.get_source(__name__),  # type: ignore[union-attr]
    (float_vectors.WIDTH, lanes.LANES, lanes.GROUP, lanes.PAGE, _IS_WIDE),
)


class Vector(types.Type):
    """The Numba type of a value that is held in vector registers."""

    def __init__(self, element: Any, count: int) -> None:
        self.element, self.count = element, count
        super().__init__(name=f"Vector({count} x {element})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.element).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


def repeated(builder: Any, number: Any, count: int) -> Any:
    empty = ir.VectorType(number.type, count)(None)
    single = builder.insert_element(empty, number, ir.IntType(32)(0))
    return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), count)(None))


def call(builder: Any, name: str, *vectors: Any) -> Any:
    """An LLVM intrinsic that takes and returns vectors of one type."""
    kind = vectors[0].type
    full_name = f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}"
    signature = ir.FunctionType(kind, [kind] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, signature, full_name)
    return builder.call(function, vectors)


def elementwise(instruction: Callable[..., Any]) -> Callable[..., Any]:
    """Lower a call to `instruction`. An operand that is a number is repeated to fill a vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = signature.return_type

        def filled(value: Any, kind: Any) -> Any:
            if kind == vector:
                return value
            number = context.cast(builder, value, kind, vector.element)
            return repeated(builder, number, vector.count)

        return instruction(builder, *map(filled, arguments, signature.args))

    return generate


def register_binary(function: Any, instruction: Callable[..., Any]) -> None:
    """For two vectors of one type, or a vector and a number."""

    def result(a: Any, b: Any) -> Vector | None:
        vectors = {operand for operand in (a, b) if isinstance(operand, Vector)}
        return vectors.pop() if len(vectors) == 1 else None

    type_callable(function)(lambda _: result)
    for operands in ((Vector, Vector), (types.Number, Vector), (Vector, types.Number)):
        lower_builtin(function, *operands)(elementwise(instruction))


register_binary(operator.add, ir.IRBuilder.fadd)
register_binary(operator.iadd, ir.IRBuilder.fadd)
register_binary(operator.sub, ir.IRBuilder.fsub)
register_binary(operator.isub, ir.IRBuilder.fsub)
register_binary(operator.mul, ir.IRBuilder.fmul)

type_callable(abs)(lambda _: lambda vector: vector if isinstance(vector, Vector) else None)
lower_builtin(abs, Vector)(elementwise(lambda builder, vector: call(builder, "fabs", vector)))


# The operations of `float_vectors`.

_VECTOR = Vector(types.float64, float_vectors.WIDTH)


def _is_row(row: Any) -> bool:
    return isinstance(row, types.Array) and (row.dtype, row.ndim) == (types.float64, 1)


type_callable(float_vectors.vector_of)(lambda _: lambda number: _VECTOR)
type_callable(float_vectors.load_vector)(
    lambda _: lambda row, start: _VECTOR if _is_row(row) and row.layout == "C" else None
)

lower_builtin(float_vectors.vector_of, types.float64)(elementwise(lambda _, vector: vector))


@lower_builtin(float_vectors.load_vector, types.Array, types.int64)
def _load_vector(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    row, start = context.make_array(signature.args[0])(context, builder, arguments[0]), arguments[1]
    first, left = builder.gep(row.data, [start]), builder.sub(row.nitems, start)
    kind = context.get_value_type(_VECTOR)
    vector, padded = (cgutils.alloca_once(builder, kind) for _ in range(2))
    fits = builder.icmp_signed(">=", left, left.type(float_vectors.WIDTH))
    with builder.if_else(fits, likely=True) as (whole, part):
        with whole:
            builder.store(builder.load(builder.bitcast(first, vector.type), align=8), vector)
        with part:
            builder.store(kind(None), padded)
            cgutils.raw_memcpy(builder, builder.bitcast(padded, first.type), first, left, 8)
            builder.store(builder.load(padded), vector)
    return builder.load(vector)


type_callable(float_vectors.store_vector)(
    lambda _: lambda row, start, vector: types.void if _is_row(row) and row.layout == "C" else None
)


@lower_builtin(float_vectors.store_vector, types.Array, types.int64, Vector)
def _store_vector(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    row, start = context.make_array(signature.args[0])(context, builder, arguments[0]), arguments[1]
    first, left = builder.gep(row.data, [start]), builder.sub(row.nitems, start)
    fits = builder.icmp_signed(">=", left, left.type(float_vectors.WIDTH))
    with builder.if_else(fits, likely=True) as (whole, part):
        with whole:
            builder.store(arguments[2], builder.bitcast(first, arguments[2].type.as_pointer()), 8)
        with part:
            spilled = cgutils.alloca_once_value(builder, arguments[2])
            cgutils.raw_memcpy(builder, first, builder.bitcast(spilled, first.type), left, 8)
    return context.get_dummy_value()


def _register_reduction(function: Any, instruction: Callable[..., Any]) -> None:
    """Combine a vector's halves, again and again."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (vector,) = arguments
        while half := vector.type.count // 2:
            places = ir.VectorType(cgutils.int32_t, half)
            halves = (places(list(range(start, start + half))) for start in (0, half))
            vector = instruction(
                builder, *(builder.shuffle_vector(vector, vector, h) for h in halves)
            )
        return builder.extract_element(vector, cgutils.int32_t(0))

    type_callable(function)(lambda _: lambda vector: types.float64 if vector == _VECTOR else None)
    lower_builtin(function, Vector)(generate)


def _higher(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


_register_reduction(float_vectors.add_up, ir.IRBuilder.fadd)
_register_reduction(float_vectors.largest, _higher)

# The operations of `lanes`.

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


type_callable(lanes.has_wide_vectors)(lambda _: lambda: types.boolean)
lower_builtin(lanes.has_wide_vectors)(lambda *_: ir.IntType(1)(_IS_WIDE))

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


register_binary(lanes.higher_peak, lambda b, peak, row: _higher(b, peak, call(b, "fabs", row)))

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
