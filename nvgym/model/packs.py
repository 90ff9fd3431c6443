"""The two table loops of `counting`: as plain Python, and with explicit vectors.

The compiler vectorises innermost loops only. Here a pack of lanes stays in registers while the loop
runs down the levels, which is several times quicker. The vectors are LLVM's generic ones, so they
become whatever the processor has.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

_WIDTHS = (32, 8, 1)  # Lanes at a time. Each width takes what the one before leaves.
_INT = ir.IntType(32)
_ROW, _TABLE = (types.Array(types.int32, dimensions, "C") for dimensions in (1, 2))


def count_below(table: Any, limits: Any, counts: Any) -> None:
    for lane in range(table.shape[1]):
        count = 0
        for level in range(len(table)):
            count += table[level, lane] < limits[lane]
        counts[lane] = count


def tally(at_most: Any, values: Any) -> None:
    for level in range(len(at_most)):
        for lane in range(at_most.shape[1]):
            at_most[level, lane] += values[lane] <= level


class _Pack:
    """Emits code for `width` neighbouring lanes, from `lane` on."""

    def __init__(self, builder: Any, lane: Any, width: int) -> None:
        self.builder, self.lane, self.type = builder, lane, ir.VectorType(_INT, width)

    def _place(self, array: Any, level: Any) -> Any:
        offset = self.lane
        if level is not None:
            lanes = self.builder.extract_value(array.shape, 1)
            offset = self.builder.add(offset, self.builder.mul(level, lanes))
        return self.builder.bitcast(self.builder.gep(array.data, [offset]), self.type.as_pointer())

    def load(self, array: Any, level: Any = None) -> Any:
        return self.builder.load(self._place(array, level), align=4)

    def store(self, value: Any, array: Any, level: Any = None) -> None:
        self.builder.store(value, self._place(array, level), align=4)

    def repeated(self, value: Any) -> Any:
        zeros = self.type(None)
        first = self.builder.insert_element(zeros, value, _INT(0))
        return self.builder.shuffle_vector(first, zeros, self.type([0] * self.type.count))

    def plus_one_where_below(self, counts: Any, left: Any, right: Any) -> Any:
        below = self.builder.icmp_signed("<", left, right)
        return self.builder.sub(counts, self.builder.sext(below, self.type))


def _packs(builder: Any, lanes: Any) -> Iterator[_Pack]:
    start = lanes.type(0)
    for width in _WIDTHS:
        stop = builder.and_(lanes, lanes.type(-width))
        with cgutils.for_range_slice(builder, start, stop, lanes.type(width)) as (lane, _):
            yield _Pack(builder, lane, width)
        start = stop


def _emit_count_below(builder: Any, table: Any, limits: Any, counts: Any) -> None:
    levels, lanes = cgutils.unpack_tuple(builder, table.shape)
    for pack in _packs(builder, lanes):
        limit, count = pack.load(limits), cgutils.alloca_once_value(builder, pack.type(None))
        with cgutils.for_range(builder, levels) as level:
            entry = pack.load(table, level.index)
            builder.store(pack.plus_one_where_below(builder.load(count), entry, limit), count)
        pack.store(builder.load(count), counts)


def _emit_tally(builder: Any, at_most: Any, values: Any) -> None:
    levels, lanes = cgutils.unpack_tuple(builder, at_most.shape)
    for pack in _packs(builder, lanes):
        value = pack.load(values)
        with cgutils.for_range(builder, levels) as level:
            bound = pack.repeated(builder.add(builder.trunc(level.index, _INT), _INT(1)))
            counts = pack.plus_one_where_below(pack.load(at_most, level.index), value, bound)
            pack.store(counts, at_most, level.index)


def _lower(plain: Any, typer: Any, emit: Any) -> None:
    """Compile calls of `plain` with `emit` for contiguous `int32` arrays, and else as written."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        table, *rows = signature.args
        if table != _TABLE or any(row != _ROW for row in rows):
            return context.compile_internal(builder, plain, signature, values)
        pairs = zip(signature.args, values, strict=True)
        emit(builder, *(context.make_array(kind)(context, builder, each) for kind, each in pairs))
        return context.get_dummy_value()

    type_callable(plain)(lambda context: typer)
    lower_builtin(plain, types.VarArg(types.Any))(lower)


_lower(count_below, lambda table, limits, counts: types.void, _emit_count_below)
_lower(tally, lambda at_most, values: types.void, _emit_tally)
