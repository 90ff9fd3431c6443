"""Explicit vectors, for loops that LLVM will not vectorise: it takes innermost loops only.

Here a pack of lanes stays in registers while a loop runs down the levels. The vectors are LLVM's
generic ones, so they become whatever the processor has.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, register_jitable, type_callable

from nvgym._jit.release import USES_INTERNALS

INT = ir.IntType(32)


class Pack:
    """Emits code for `width` neighbouring lanes, from `lane` on."""

    def __init__(self, builder: Any, lane: Any, width: int) -> None:
        self.builder, self.lane, self.width = builder, lane, width
        self.type = ir.VectorType(INT, width)

    def _place(self, array: Any, level: Any) -> Any:
        offset = self.lane
        if level is not None:
            lanes = self.builder.extract_value(array.shape, 1)
            offset = self.builder.add(offset, self.builder.mul(level, lanes))
        vector = ir.VectorType(array.data.type.pointee, self.width)
        return self.builder.bitcast(self.builder.gep(array.data, [offset]), vector.as_pointer())

    def load(self, array: Any, level: Any = None) -> Any:
        return self.builder.load(self._place(array, level), align=4)

    def store(self, value: Any, array: Any, level: Any = None) -> None:
        self.builder.store(value, self._place(array, level), align=4)

    def repeated(self, value: Any) -> Any:
        zeros = self.type(None)
        first = self.builder.insert_element(zeros, value, INT(0))
        return self.builder.shuffle_vector(first, zeros, self.type([0] * self.type.count))

    def plus_one_where_below(self, counts: Any, left: Any, right: Any) -> Any:
        below = self.builder.icmp_signed("<", left, right)
        return self.builder.sub(counts, self.builder.sext(below, self.type))

    def any(self, truths: Any) -> Any:
        return cgutils.is_not_null(
            self.builder, self.builder.bitcast(truths, ir.IntType(self.width))
        )


def packs(builder: Any, lanes: Any, widths: tuple[int, ...] = (32, 8, 1)) -> Iterator[Pack]:
    """Emit a loop over the lanes for each width, which takes what the one before leaves."""
    start = lanes.type(0)
    for width in widths:
        stop = builder.and_(lanes, lanes.type(-width))
        with cgutils.for_range_slice(builder, start, stop, lanes.type(width)) as (lane, _):
            yield Pack(builder, lane, width)
        start = stop


def _writable(kind: Any) -> Any:
    return kind.copy(readonly=False) if isinstance(kind, types.Array) else types.unliteral(kind)


def emit_for(plain: Any, typer: Any, emit: Any, *forms: tuple[Any, ...]) -> None:
    """Compile calls of `plain` with `emit` if their types are among `forms`, else as written."""
    if not USES_INTERNALS:
        register_jitable(plain)
        return

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds = tuple(map(_writable, signature.args))
        if kinds not in forms:
            return context.compile_internal(builder, plain, signature, values)
        arguments = [
            each if kind == types.int64 else context.make_array(kind)(context, builder, each)
            for kind, each in zip(kinds, values, strict=True)
        ]
        return emit(builder, *arguments) or context.get_dummy_value()

    type_callable(plain)(lambda context: typer)
    lower_builtin(plain, types.VarArg(types.Any))(lower)
