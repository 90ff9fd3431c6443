"""`record`: a named tuple that compiled code gets from Python as one pointer.

Numba would take it apart into every field of every array, hundreds for a `Simulation`, in each
function that it passes through. That takes longer to compile than all the rest.
"""

from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate

from nvgym._jit.fingerprint import digest
from nvgym._jit.release import USES_INTERNALS

Kind = TypeVar("Kind", bound=type)

_WORD = ir.IntType(64)
_BEFORE_SHAPE = 5  # Words of a Numba array: its owner, parent, size, item size and data.


def record(kind: Kind) -> Kind:
    """Pass this named tuple, and those in it, by pointer. Compiled code reads its fields by name.

    The pointer lasts as long as the call from Python, and so do views of its arrays.
    """
    if USES_INTERNALS:
        extending.typeof_impl.register(kind)(lambda value, context: _type_of(value))
    return kind


def kept(value: Any) -> tuple[Any, Any]:
    """A record that outlasts the call, and its storage. Hold that, and the Python record too."""
    return value, np.empty(0, np.int64)


class Record(types.Type):
    """Its fields lie in one run of words, with those of inner records in place."""

    def __init__(self, name: str, members: dict[str, Any]) -> None:
        self.members, self.offsets, self.words = members, {}, 0
        for field, kind in members.items():
            self.offsets[field] = self.words
            self.words += _words(kind)
        spelled = [(field, str(kind)) for field, kind in members.items()]
        super().__init__(f"{name}_{digest(spelled)[:12]}")


def _type_of(value: Any) -> Any:
    if not hasattr(value, "_fields"):
        return numba.typeof(value)
    members = dict(zip(value._fields, map(_type_of, value), strict=True))
    return Record(type(value).__name__, members)


def _words(kind: Any) -> int:
    if isinstance(kind, Record):
        return kind.words
    if isinstance(kind, types.Array):
        return _BEFORE_SHAPE + 2 * kind.ndim
    if isinstance(kind, types.FunctionType):
        return 3
    if isinstance(kind, types.Integer | types.Float | types.Boolean | types.NoneType):
        return 1
    raise TypeError(f"a record cannot hold a value of type {kind}")


def _at(builder: Any, start: Any, offset: int, kind: Any = _WORD) -> Any:
    return builder.bitcast(builder.gep(start, [_WORD(offset)], inbounds=True), kind.as_pointer())


def _read(builder: Any, start: Any, offset: int, kind: Any) -> Any:
    """No record changes, so LLVM may read its fields once before a loop."""
    value = builder.load(_at(builder, start, offset, kind), align=8)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _read_array(context: Any, builder: Any, kind: Any, start: Any, offset: int) -> Any:
    """It has no owner, so its references are never counted."""
    layout = context.get_value_type(kind)
    array = builder.insert_value(layout(None), _WORD(kind.dtype.bitwidth // 8), 3)
    for index in (1, 2, 4):
        word = _read(builder, start, offset + index, layout.elements[index])
        array = builder.insert_value(array, word, index)
    for index in range(2 * kind.ndim):
        word = _read(builder, start, offset + _BEFORE_SHAPE + index, _WORD)
        array = builder.insert_value(array, word, [5 + index // kind.ndim, index % kind.ndim])
    return array


def _get_field(context: Any, builder: Any, kind: Record, start: Any, name: str) -> Any:
    member, offset = kind.members[name], kind.offsets[name]
    if isinstance(member, Record):
        return _at(builder, start, offset)
    if isinstance(member, types.Array):
        return _read_array(context, builder, member, start, offset)
    return _read(builder, start, offset, context.get_value_type(member))


def _fill(kind: Record, value: Any, start: Any, unboxing: Any) -> None:
    builder, python = unboxing.builder, unboxing.pyapi
    signature = ir.FunctionType(ir.IntType(32), [python.pyobj, python.voidptr])
    adapt = cgutils.get_or_insert_function(builder.module, signature, "numba_adapt_ndarray")
    for index, (name, member) in enumerate(kind.members.items()):
        field, offset = python.tuple_getitem(value, index), kind.offsets[name]
        if isinstance(member, Record):
            _fill(member, field, _at(builder, start, offset), unboxing)
        elif isinstance(member, types.Array):
            builder.call(adapt, [field, _at(builder, start, offset, ir.IntType(8))])
        else:
            native = unboxing.unbox(member, field).value
            builder.store(native, _at(builder, start, offset, native.type))


def _unbox(kind: Record, value: Any, unboxing: Any) -> Any:
    start = cgutils.alloca_once(unboxing.builder, _WORD, kind.words)
    _fill(kind, value, start, unboxing)
    return extending.NativeValue(start, is_error=unboxing.pyapi.c_api_error())


class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Record) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())

    def from_argument(self, builder: Any, value: Any) -> Any:
        if isinstance(value, ir.Argument):  # A field that a loop reads only in some turns, too.
            value.attributes.dereferenceable, value.attributes.align = 8 * self.fe_type.words, 8
        return value


class _Fields(AttributeTemplate):
    key = Record

    def generic_resolve(self, kind: Record, name: str) -> Any:
        return kind.members.get(name)


@extending.intrinsic
def _copy(context: Any, kind: Any, storage: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = context.make_array(storage)(context, builder, values[1]).data
        cgutils.raw_memcpy(builder, start, values[0], _WORD(kind.words), 8)
        return start

    return kind(kind, storage), emit


@extending.overload(kept)
def _kept(value: Any) -> Any:
    if not isinstance(value, Record):
        return kept
    words = value.words

    def copied(value: Any) -> tuple[Any, Any]:
        storage = np.empty(words, np.int64)
        return _copy(value, storage), storage

    return copied


if USES_INTERNALS:
    extending.register_model(Record)(_Model)
    extending.infer_getattr(_Fields)
    extending.lower_getattr_generic(Record)(_get_field)
    extending.unbox(Record)(_unbox)
