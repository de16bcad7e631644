"""Compiles the operations of `spans` to LLVM vector instructions, for any processor."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from . import spans
from .vectors_llvm import Vector, elementwise

_SPAN = Vector(types.float64, spans.SPAN)


def _is_row(row: Any) -> bool:
    return isinstance(row, types.Array) and (row.dtype, row.ndim) == (types.float64, 1)


type_callable(spans.span_of)(lambda _: lambda number: _SPAN)
type_callable(spans.load_span)(
    lambda _: lambda row, start: _SPAN if _is_row(row) and row.layout == "C" else None
)
type_callable(spans.add_up)(lambda _: lambda span: types.float64 if span == _SPAN else None)

lower_builtin(spans.span_of, types.float64)(elementwise(lambda _, span: span))


@lower_builtin(spans.load_span, types.Array, types.int64)
def _load_span(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    row, start = context.make_array(signature.args[0])(context, builder, arguments[0]), arguments[1]
    first, left = builder.gep(row.data, [start]), builder.sub(row.nitems, start)
    vector = context.get_value_type(_SPAN)
    span, padded = (cgutils.alloca_once(builder, vector) for _ in range(2))
    fits = builder.icmp_signed(">=", left, left.type(spans.SPAN))
    with builder.if_else(fits, likely=True) as (whole, part):
        with whole:
            builder.store(builder.load(builder.bitcast(first, span.type), align=8), span)
        with part:
            builder.store(vector(None), padded)
            cgutils.raw_memcpy(builder, builder.bitcast(padded, first.type), first, left, 8)
            builder.store(builder.load(padded), span)
    return builder.load(span)


@lower_builtin(spans.add_up, Vector)
def _add_up(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (span,) = arguments
    while half := span.type.count // 2:
        places = ir.VectorType(cgutils.int32_t, half)
        halves = (places(list(range(start, start + half))) for start in (0, half))
        span = builder.fadd(*(builder.shuffle_vector(span, span, each) for each in halves))
    return builder.extract_element(span, cgutils.int32_t(0))
