"""Quicker ways for Numba to compile what loops consist of: ranges, arithmetic and indexing.

Each means exactly what it does in Numba, whose own way is taken for any other kind of argument.
"""

import copy
import functools
import operator
from typing import Any

from numba import types
from numba.core import utils
from numba.extending import lower_builtin, models, register_model

from . import index_code
from .range_code import UnitRange, new_range

_INDEXING = (operator.getitem, operator.setitem, len)
_FUNCTIONS = {id(f) for f in (*utils.OPERATORS_TO_BUILTINS, *_INDEXING, abs, min, max, range)}
# For a function and its argument types. Numba would search all its templates again at every use.
_SIGNATURES: dict[Any, Any] = {}


def with_shortcuts(context: Any) -> Any:
    """A view of Numba's typing context."""

    def resolve_value_type(value: Any) -> Any:
        if id(value) in _FUNCTIONS:
            return _Shortcut(context._get_global_type(value))
        return context.resolve_value_type(value)

    view = copy.copy(context)
    view.resolve_value_type = resolve_value_type
    return view


class _Shortcut(types.Function):
    """The type of a built-in function, in place of its `usual` one."""

    def __init__(self, usual: Any) -> None:
        self._usual = usual
        self.templates, self.typing_key, self.name = usual.templates, usual.typing_key, usual.name

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        is_indexing = self.typing_key in _INDEXING and isinstance(arguments[0], types.Array)
        if keywords or not (is_indexing or _are_numbers(arguments)):
            return self._usual.get_call_type(context, arguments, keywords)
        if (key := (self._usual, *arguments)) not in _SIGNATURES:
            _SIGNATURES[key] = self._signature(context, arguments)
        return _SIGNATURES[key]

    def _signature(self, context: Any, arguments: Any) -> Any:
        if self.typing_key in _EXTREMES and len(arguments) > 1:
            return context.unify_types(*map(types.unliteral, arguments))(*arguments)
        signature = self._usual.get_call_type(context, arguments, {})
        if self.typing_key is range and len(arguments) < 3:
            return UnitRange(signature.return_type.dtype)(*signature.args)
        return signature

    def get_impl_key(self, signature: Any) -> Any:
        if self.typing_key in _EXTREMES and _are_numbers(signature.args):
            return _EXTREMES[self.typing_key]
        if isinstance(signature.return_type, UnitRange):
            return new_range
        if self.typing_key in _INDEXING and (own := index_code.choose(self.typing_key, signature)):
            return own
        return self._usual.get_impl_key(signature)


def _are_numbers(kinds: Any) -> bool:
    return all(isinstance(kind, types.Number | types.Boolean) for kind in kinds)


def _extreme(beats: Any, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Numba would compile a function of its own for each mix of argument types."""
    kind = signature.return_type
    given = zip(arguments, signature.args, strict=True)
    best, *others = (context.cast(builder, value, own, kind) for value, own in given)
    compare = context.get_function(beats, types.boolean(kind, kind))
    for value in others:
        best = builder.select(compare(builder, (value, best)), value, best)
    return best


_EXTREMES = {
    min: functools.partial(_extreme, operator.lt),
    max: functools.partial(_extreme, operator.gt),
}
for _generate in _EXTREMES.values():
    lower_builtin(_generate, types.VarArg(types.Any))(_generate)
register_model(_Shortcut)(models.OpaqueModel)
