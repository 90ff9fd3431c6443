"""Table loops that LLVM will not vectorise: each as plain Python, and with explicit vectors.

LLVM vectorises innermost loops only. Here a pack of lanes stays in registers while the loop runs
down the levels. The vectors are LLVM's generic ones, so they become whatever the processor has.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

_WIDTHS = (32, 8, 1)  # Lanes at a time. Each width takes what the one before leaves.
_INT = ir.IntType(32)
_ROW, _TABLE = (types.Array(types.int32, dimensions, "C") for dimensions in (1, 2))
_SINGLES = types.Array(types.float32, 2, "C")

BLOCK = 8  # The side of the squares that `transpose_block` moves.
TILE = 32  # The side of a `spare_tile`.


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


def transpose_block(source: Any, row: int, column: int, out: Any, top: int, left: int) -> None:
    """Transpose the square at `source[row, column]` into the one at `out[top, left]`."""
    for down in range(BLOCK):
        for across in range(BLOCK):
            out[top + across, left + down] = source[row + down, column + across]


def spare_tile() -> Any:
    """Room for `TILE` × `TILE` numbers. Compiled, it is on the stack: never return it."""
    return np.empty((TILE, TILE), np.float32)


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


def _emit_transpose(builder: Any, source: Any, *places: Any) -> None:
    row, column, out, top, left = places
    reading, writing = _Pack(builder, column, BLOCK), _Pack(builder, left, BLOCK)
    rows = [reading.load(source, builder.add(row, row.type(each))) for each in range(BLOCK)]
    half = BLOCK // 2
    for _ in range(3):  # Interleaving the upper half with the lower, log₂ 8 times, transposes.
        rows = [
            builder.shuffle_vector(upper, lower, reading.type(order))
            for upper, lower in zip(rows[:half], rows[half:], strict=True)
            for order in ([0, 8, 1, 9, 2, 10, 3, 11], [4, 12, 5, 13, 6, 14, 7, 15])
        ]
    for index, values in enumerate(rows):
        writing.store(values, out, builder.add(top, top.type(index)))


def _lower(plain: Any, typer: Any, emit: Any, *kinds: Any) -> None:
    """Compile calls of `plain` with `emit` for arguments of `kinds`, and else as it is written."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if tuple(map(types.unliteral, signature.args)) != kinds:
            return context.compile_internal(builder, plain, signature, values)
        arguments = [
            each if kind == types.int64 else context.make_array(kind)(context, builder, each)
            for kind, each in zip(kinds, values, strict=True)
        ]
        emit(builder, *arguments)
        return context.get_dummy_value()

    type_callable(plain)(lambda context: typer)
    lower_builtin(plain, types.VarArg(types.Any))(lower)


_lower(count_below, lambda table, limits, counts: types.void, _emit_count_below, _TABLE, _ROW, _ROW)
_lower(tally, lambda at_most, values: types.void, _emit_tally, _TABLE, _ROW)
_lower(
    transpose_block,
    lambda source, row, column, out, top, left: types.void,
    _emit_transpose,
    *(_SINGLES, types.int64, types.int64) * 2,
)
type_callable(spare_tile)(lambda context: lambda: _SINGLES)


@lower_builtin(spare_tile)
def _lower_spare_tile(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = cgutils.alloca_once(builder, ir.FloatType(), TILE * TILE)
    data.align = 32
    tile = context.make_array(_SINGLES)(context, builder)
    side, row_bytes, item = (context.get_constant(types.intp, n) for n in (TILE, 4 * TILE, 4))
    layout = {"shape": [side, side], "strides": [row_bytes, item], "itemsize": item}
    context.populate_array(tile, data=data, meminfo=None, **layout)
    return tile._getvalue()
