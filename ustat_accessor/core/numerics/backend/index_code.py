"""Indexing of C-ordered arrays, in a quarter of the instructions that Numba writes for it.

Numba copies an array's record to the stack at every use. LLVM removes all that, but slowly.
"""

import functools
import operator
from typing import Any

from numba import types
from numba.core import cgutils, config
from numba.core.imputils import impl_ret_borrowed
from numba.extending import lower_builtin


def choose(function: Any, signature: Any) -> Any:
    """What generates the code for this call of len, getitem or setitem; None leaves it to Numba."""
    array, *rest = signature.args
    is_plain = isinstance(array, types.Array) and array.layout == "C" and array.aligned
    if config.BOUNDSCHECK or not (
        is_plain and array.ndim and isinstance(array.dtype, types.Number)
    ):
        return None
    if function is len:
        return _length
    kinds = _parts(rest[0])
    n_places = len(kinds) - (kinds[-1:] == (types.slice2_type,))
    if not kinds or not all(isinstance(kind, types.Integer) for kind in kinds[:n_places]):
        return None
    if function is operator.getitem:
        return _get_item
    return _set_item if n_places == array.ndim else None


def _parts(index: Any) -> tuple[Any, ...]:
    return tuple(index) if isinstance(index, types.BaseTuple) else (index,)


def _field(context: Any, builder: Any, kind: Any, array: Any, name: str, *axis: int) -> Any:
    position = context.data_model_manager[kind].get_field_position(name)
    return builder.extract_value(array, [position, *axis])


def _from_either_end(builder: Any, place: Any, size: Any) -> Any:
    is_negative = builder.icmp_signed("<", place, place.type(0))
    return builder.select(is_negative, builder.add(place, size), place)


def _clipped(builder: Any, place: Any, lowest: Any, highest: Any) -> Any:
    place = builder.select(builder.icmp_signed("<", place, lowest), lowest, place)
    return builder.select(builder.icmp_signed(">", place, highest), highest, place)


def _locate(context: Any, builder: Any, signature: Any, arguments: Any) -> tuple[Any, list[Any]]:
    """The address of the first element that is indexed, and the shape of them all."""
    (kind, index_kind, *_), (array, index, *_) = signature.args, arguments
    is_tuple = isinstance(index_kind, types.BaseTuple)
    indices = cgutils.unpack_tuple(builder, index, len(index_kind)) if is_tuple else [index]
    parts = list(zip(indices, _parts(index_kind), strict=True))
    offset, shape = None, []
    for axis in range(kind.ndim):
        size = _field(context, builder, kind, array, "shape", axis)
        offset = None if offset is None else builder.mul(offset, size)
        if axis >= len(parts):
            shape.append(size)
            continue
        value, own = parts[axis]
        if own == types.slice2_type:
            start, stop = (
                _from_either_end(builder, builder.extract_value(value, end), size) for end in (0, 1)
            )
            place = _clipped(builder, start, size.type(0), size)
            shape.append(builder.sub(_clipped(builder, stop, place, size), place))
        else:
            place = context.cast(builder, value, own, types.intp)
            place = _from_either_end(builder, place, size) if own.signed else place
        offset = place if offset is None else builder.add(offset, place)
    return builder.gep(_field(context, builder, kind, array, "data"), [offset]), shape


def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _field(context, builder, signature.args[0], arguments[0], "shape", 0)


def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    value = context.cast(builder, arguments[2], signature.args[2], signature.args[0].dtype)
    builder.store(value, _locate(context, builder, signature, arguments)[0])
    return context.get_dummy_value()


def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address, shape = _locate(context, builder, signature, arguments)
    if not shape:
        return builder.load(address)
    kind, view_kind = signature.args[0], signature.return_type
    inherited = functools.partial(_field, context, builder, kind, arguments[0])
    strides = [inherited("strides", axis) for axis in range(kind.ndim)[-len(shape) :]]
    fields = {name: inherited(name) for name in ("meminfo", "parent", "itemsize")} | {
        "data": address,
        "nitems": functools.reduce(builder.mul, shape),
        "shape": cgutils.pack_array(builder, shape),
        "strides": cgutils.pack_array(builder, strides),
    }
    model, view = context.data_model_manager[view_kind], context.get_constant_undef(view_kind)
    for name, value in fields.items():
        view = builder.insert_value(view, value, model.get_field_position(name))
    return impl_ret_borrowed(context, builder, view_kind, view)


for _generate in (_length, _get_item, _set_item):
    lower_builtin(_generate, types.VarArg(types.Any))(_generate)
