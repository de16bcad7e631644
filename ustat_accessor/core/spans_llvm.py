"""Compiles the operations of `spans` to LLVM vector instructions, for any processor."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from . import spans
from .lanes_llvm import repeated

_VECTOR = ir.VectorType(ir.DoubleType(), spans.SPAN)


class SpanType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Span")


_SPAN = SpanType()


@register_model(SpanType)
class _SpanModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _is_row(row: Any) -> bool:
    return isinstance(row, types.Array) and (row.dtype, row.ndim) == (types.float64, 1)


type_callable(spans.span_of)(lambda _: lambda number: _SPAN)
type_callable(spans.load_span)(
    lambda _: lambda row, start: _SPAN if _is_row(row) and row.layout == "C" else None
)
type_callable(spans.add_up)(lambda _: lambda span: types.float64 if span == _SPAN else None)
type_callable(abs)(lambda _: lambda span: _SPAN if span == _SPAN else None)

lower_builtin(spans.span_of, types.float64)(
    lambda _, builder, __, x: repeated(builder, x[0], spans.SPAN)
)


@lower_builtin(spans.load_span, types.Array, types.int64)
def _load_span(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    row, start = context.make_array(signature.args[0])(context, builder, arguments[0]), arguments[1]
    first, left = builder.gep(row.data, [start]), builder.sub(row.nitems, start)
    span, padded = (cgutils.alloca_once(builder, _VECTOR) for _ in range(2))
    fits = builder.icmp_signed(">=", left, left.type(spans.SPAN))
    with builder.if_else(fits, likely=True) as (whole, part):
        with whole:
            builder.store(builder.load(builder.bitcast(first, span.type), align=8), span)
        with part:
            builder.store(_VECTOR(None), padded)
            cgutils.raw_memcpy(builder, builder.bitcast(padded, first.type), first, left, 8)
            builder.store(builder.load(padded), span)
    return builder.load(span)


@lower_builtin(spans.add_up, SpanType)
def _add_up(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (span,) = arguments
    while half := span.type.count // 2:
        places = ir.VectorType(cgutils.int32_t, half)
        halves = (places(list(range(start, start + half))) for start in (0, half))
        span = builder.fadd(*(builder.shuffle_vector(span, span, each) for each in halves))
    return builder.extract_element(span, cgutils.int32_t(0))


@lower_builtin(abs, SpanType)
def _abs(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (span,) = arguments
    negated = builder.fsub(_VECTOR(None), span)
    return builder.select(builder.fcmp_ordered("<", span, negated), negated, span)


def _register_binary(function: Any, instruction: Callable[..., Any]) -> None:
    type_callable(function)(lambda _: lambda a, b: _SPAN if a == b == _SPAN else None)
    lower_builtin(function, SpanType, SpanType)(lambda _, builder, __, x: instruction(builder, *x))


_register_binary(operator.add, ir.IRBuilder.fadd)
_register_binary(operator.iadd, ir.IRBuilder.fadd)
_register_binary(operator.mul, ir.IRBuilder.fmul)
