"""Compiles the operations of `lanes` to LLVM vector instructions, for any processor."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from . import lanes

_VECTOR = ir.VectorType(ir.FloatType(), lanes.LANES)


class RowType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="TileRow")


_ROW = RowType()


@register_model(RowType)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _is_tile(array: Any) -> bool:
    return array.ndim == 2 and array.dtype == types.float32 and array.layout == "C"


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    start = builder.gep(data, [builder.mul(index, index.type(lanes.LANES))])
    return builder.bitcast(start, _VECTOR.as_pointer())


def _as_vector(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    """A row as it is, or a number repeated in every lane."""
    if numba_type == _ROW:
        return value
    number = context.cast(builder, value, numba_type, types.float32)
    single = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), lanes.LANES)(None))


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    signature = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
    full_name = f"llvm.{name}.v{lanes.LANES}f32"
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, full_name), vectors
    )


def _lanewise(instruction: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = zip(arguments, signature.args, strict=True)
        return instruction(builder, *(_as_vector(context, builder, *pair) for pair in operands))

    return generate


def _binary(instruction: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, left, right: (_ROW(left, right), _lanewise(instruction)))


def _peak_instruction(builder: Any, peak: Any, row: Any) -> Any:
    size = _call(builder, "fabs", row)
    return builder.select(builder.fcmp_ordered(">", peak, size), peak, size)


_higher_peak = _binary(_peak_instruction)


@intrinsic
def _load(_: Any, tile: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _ROW(tile, index), generate


@intrinsic
def _store(_: Any, tile: Any, index: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.void(tile, index, row), generate


@intrinsic
def _repeat(_: Any, number: Any) -> Any:
    return _ROW(number), _lanewise(lambda builder, vector: vector)


@intrinsic
def _multiply_add(_: Any, factor: Any, row: Any, total: Any) -> Any:
    return _ROW(factor, row, total), _lanewise(lambda b, *rows: _call(b, "fmuladd", *rows))


# Numba wants an overload and its implementation to have the same signature, annotations
# included, and a lambda has none.


def _overload(function: Any, choose: Callable[..., Any]) -> None:
    overload(function, jit_options={"forceinline": True})(choose)


def _set_item(rows, index, value):  # type: ignore[no-untyped-def]
    rows[index] = value


_overload(
    lanes.load,
    lambda rows, index: (
        (lambda rows, index: _load(rows, index))
        if _is_tile(rows)
        else (lambda rows, index: rows[index])
    ),
)
_overload(
    lanes.store,
    lambda rows, index, value: (
        (lambda rows, index, value: _store(rows, index, value)) if _is_tile(rows) else _set_item
    ),
)
_overload(
    lanes.zero, lambda rows: (lambda rows: _repeat(0.0)) if _is_tile(rows) else (lambda rows: 0.0)
)
_overload(
    lanes.multiply_add,
    lambda factor, row, total: lambda factor, row, total: _multiply_add(factor, row, total),
)
_overload(lanes.higher_peak, lambda peak, row: lambda peak, row: _higher_peak(peak, row))


def _register(instruction: str, *operators: Any) -> None:
    apply = _binary(lambda builder, left, right: getattr(builder, instruction)(left, right))
    for function in operators:
        _overload(function, lambda a, b: (lambda a, b: apply(a, b)) if _ROW in (a, b) else None)


_register("fadd", operator.add, operator.iadd)
_register("fsub", operator.sub, operator.isub)
_register("fmul", operator.mul)
