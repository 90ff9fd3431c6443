"""Transposing in small squares, as plain Python and with explicit vectors."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, register_jitable, type_callable

from nvgym._jit.packs import Pack, emit_for
from nvgym._jit.release import USES_INTERNALS

_SINGLES, _PLACE = types.Array(types.float32, 2, "C"), (types.int64, types.int64)

BLOCK = 8  # The side of the squares that `transpose_block` moves.
TILE = 32  # The side of a `spare_tile`.


def transpose_block(source: Any, row: int, column: int, out: Any, top: int, left: int) -> None:
    """Transpose the square at `source[row, column]` into the one at `out[top, left]`."""
    for down in range(BLOCK):
        for across in range(BLOCK):
            out[top + across, left + down] = source[row + down, column + across]


def spare_tile() -> Any:
    """Room for `TILE` × `TILE` numbers. Compiled, it is on the stack: never return it."""
    return np.empty((TILE, TILE), np.float32)


def _emit_transpose(builder: Any, source: Any, *places: Any) -> None:
    row, column, out, top, left = places
    half, writing = BLOCK // 2, Pack(builder, left, BLOCK)

    def shuffled(first: Any, second: Any, order: Any) -> Any:
        return builder.shuffle_vector(first, second, writing.type(list(order)))

    rows = []
    for across in (0, half):  # A shuffle across a vector's halves is slow, and a load is not.
        reading = Pack(builder, builder.add(column, column.type(across)), half)
        pieces = [reading.load(source, builder.add(row, row.type(each))) for each in range(BLOCK)]
        square = [shuffled(pieces[each], pieces[each + half], range(BLOCK)) for each in range(half)]
        # Interleaving the upper rows with the lower, twice, transposes each half.
        for _ in range(2):
            square = [
                shuffled(upper, lower, order)
                for upper, lower in zip(square[:2], square[2:], strict=True)
                for order in ([0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15])
            ]
        rows += square
    for index, values in enumerate(rows):
        if values.type == writing.type:
            values = builder.sitofp(values, ir.VectorType(ir.FloatType(), BLOCK))
        writing.store(values, out, builder.add(top, top.type(index)))


emit_for(
    transpose_block,
    lambda source, row, column, out, top, left: types.void,
    _emit_transpose,
    (_SINGLES, *_PLACE, _SINGLES, *_PLACE),
    (_SINGLES.copy(dtype=types.int32), *_PLACE, _SINGLES, *_PLACE),
)


def _lower_spare_tile(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = cgutils.alloca_once(builder, ir.FloatType(), TILE * TILE)
    data.align = 32
    tile = context.make_array(_SINGLES)(context, builder)
    side, row_bytes, item = (context.get_constant(types.intp, n) for n in (TILE, 4 * TILE, 4))
    layout = {"shape": [side, side], "strides": [row_bytes, item], "itemsize": item}
    context.populate_array(tile, data=data, meminfo=None, **layout)
    return tile._getvalue()


if USES_INTERNALS:
    type_callable(spare_tile)(lambda context: lambda: _SINGLES)
    lower_builtin(spare_tile)(_lower_spare_tile)
else:
    register_jitable(spare_tile)
