"""Shortens Numba's way from our own Python to LLVM's code, which does the same in the end.

Most of our code is arithmetic on single elements of arrays. Numba's general way to reach one writes
about fifty instructions, and LLVM then spends its time removing most of them.
"""

import operator
from functools import cache
from types import CodeType
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering, NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes
from numba.np.arrayobj import load_item, store_item

_DATA, _SHAPE, _STRIDES = 4, 5, 6  # Fields of a Numba array.


def shortened(passes: list[tuple[Any, str]], function: Any) -> list[tuple[Any, str]]:
    """Without the passes that fuse whole-array expressions, or look for absent inner functions."""
    has_inner = any(isinstance(each, CodeType) for each in function.__code__.co_consts)
    needless = [NopythonRewrites] if has_inner else [NopythonRewrites, InlineClosureLikes]
    kept = [(step, text) for step, text in passes if step not in needless]
    return [(_Lowering if step is NativeLowering else step, text) for step, text in kept]


def _axes(index: Any) -> Any:
    return index.types if isinstance(index, types.BaseTuple) else (index,)


def _is_element(array: Any, index: Any) -> bool:
    whole = all(isinstance(each, types.Integer) for each in _axes(index))
    return whole and isinstance(array, types.Array) and 0 < array.ndim == len(_axes(index))


@cache
def _operation(typing_context: Any, function: Any, arguments: Any) -> tuple[Any, Any]:
    kind = typing_context.resolve_value_type(function)
    return kind, kind.get_call_type(typing_context, arguments, {})


class _Lower(Lower):
    def lower_getitem(self, kind: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        if not _is_element(self.typeof(array.name), signature.args[1]):
            return super().lower_getitem(kind, expr, array, index, signature)
        pointer = self._element(array, index, signature.args[1])
        item = load_item(self.context, self.builder, signature.args[0], pointer)
        return self.context.cast(self.builder, item, signature.return_type, kind)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        kind = self.typeof(array.name)
        if not _is_element(kind, signature.args[1]):
            return super().lower_setitem(array, index, value, signature)
        item = self._cast_var(value, kind.dtype)
        pointer = self._element(array, index, signature.args[1])
        return store_item(self.context, self.builder, kind, item, pointer)

    def lower_binop(self, kind: Any, expr: Any, function: Any) -> Any:
        signature = self.fndesc.calltypes[expr]
        plain = all(type(each) in (types.Integer, types.Float) for each in signature.args)
        if not plain or function in (operator.pow, operator.ipow):  # A fixed power is unrolled.
            return super().lower_binop(kind, expr, function)
        operation = _operation(self.context.typing_context, function, signature.args)
        operands = list(map(self._cast_var, (expr.lhs, expr.rhs), signature.args))
        result = self.context.get_function(*operation)(self.builder, operands)
        return self.context.cast(self.builder, result, signature.return_type, kind)

    def _element(self, array: Any, index: Any, index_kind: Any) -> Any:
        context, builder, kind = self.context, self.builder, self.typeof(array.name)
        fields = self.loadvar(array.name)
        given = self._cast_var(index, index_kind)
        axes = range(kind.ndim)
        shape = [builder.extract_value(fields, [_SHAPE, axis]) for axis in axes]
        strides = [
            builder.extract_value(fields, [_STRIDES, axis]) for axis in axes if kind.layout == "A"
        ]
        is_tuple, places = isinstance(index_kind, types.BaseTuple), []
        for axis, each in enumerate(_axes(index_kind)):
            place = builder.extract_value(given, axis) if is_tuple else given
            place = context.cast(builder, place, each, types.intp if each.signed else types.uintp)
            if each.signed:
                from_the_end = builder.icmp_signed("<", place, place.type(0))
                place = builder.select(from_the_end, builder.add(place, shape[axis]), place)
            places.append(place)
        data = builder.extract_value(fields, _DATA)
        return cgutils.get_item_pointer2(
            context, builder, data, shape, strides, kind.layout, places
        )


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "nvgym_lowering"
    lowering_class = _Lower
