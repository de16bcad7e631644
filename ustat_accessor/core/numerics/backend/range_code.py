"""A range that counts in ones, for loops. Numba's own prepares for any step, at length."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model


class _Counter(types.SimpleIteratorType):
    def __init__(self, dtype: Any) -> None:
        super().__init__(f"Counter({dtype})", dtype)


class UnitRange(types.SimpleIterableType):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"UnitRange({dtype})", _Counter(dtype))


@register_model(UnitRange)
class _RangeModel(models.StructModel):
    def __init__(self, manager: Any, kind: UnitRange) -> None:
        super().__init__(manager, kind, [("start", kind.dtype), ("stop", kind.dtype)])


@register_model(_Counter)
class _CounterModel(models.StructModel):
    def __init__(self, manager: Any, kind: _Counter) -> None:
        members = [("next", types.EphemeralPointer(kind.yield_type)), ("stop", kind.yield_type)]
        super().__init__(manager, kind, members)


def new_range(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return cgutils.make_anonymous_struct(builder, [arguments[0].type(0), *arguments][-2:])


lower_builtin(new_range, types.VarArg(types.Integer))(new_range)


@lower_builtin("getiter", UnitRange)
def _start(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    start, stop = cgutils.unpack_tuple(builder, arguments[0], 2)
    return cgutils.make_anonymous_struct(builder, [cgutils.alloca_once_value(builder, start), stop])


@lower_builtin("iternext", _Counter)
def _advance(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    slot, stop = cgutils.unpack_tuple(builder, arguments[0], 2)
    value = builder.load(slot)
    builder.store(builder.add(value, value.type(1)), slot)
    # Signed even for unsigned ends, as in Numba: range(unsigned(1), unsigned(-1)) is empty.
    return cgutils.make_anonymous_struct(builder, [value, builder.icmp_signed("<", value, stop)])
