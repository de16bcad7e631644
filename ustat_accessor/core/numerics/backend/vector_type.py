"""A Numba type for a value held in vector registers, and arithmetic on it."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable


class Vector(types.Type):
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
