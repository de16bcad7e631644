"""Compiles the operations of `float_vectors` to LLVM vector instructions, for any processor."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from .. import float_vectors
from .vector_type import Vector, elementwise

_VECTOR = Vector(types.float64, float_vectors.WIDTH)


def _is_row(row: Any) -> bool:
    return isinstance(row, types.Array) and (row.dtype, row.ndim) == (types.float64, 1)


type_callable(float_vectors.vector_of)(lambda _: lambda number: _VECTOR)
type_callable(float_vectors.load_vector)(
    lambda _: lambda row, start: _VECTOR if _is_row(row) and row.layout == "C" else None
)
type_callable(float_vectors.add_up)(
    lambda _: lambda vector: types.float64 if vector == _VECTOR else None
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


@lower_builtin(float_vectors.add_up, Vector)
def _add_up(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (vector,) = arguments
    while half := vector.type.count // 2:
        places = ir.VectorType(cgutils.int32_t, half)
        halves = (places(list(range(start, start + half))) for start in (0, half))
        vector = builder.fadd(*(builder.shuffle_vector(vector, vector, each) for each in halves))
    return builder.extract_element(vector, cgutils.int32_t(0))
