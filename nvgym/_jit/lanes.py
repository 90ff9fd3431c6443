"""`each_lane`: a loop over lanes that the compiler may vectorise without checking first.

Before a plain loop, LLVM tests at run time whether any two of its arrays overlap. For a short loop
over many arrays that costs as much as the loop, and past a limit LLVM gives up on vectors.
`put_column` writes a record from such a loop.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, register_jitable, type_callable

from nvgym._jit.release import USES_INTERNALS


def each_lane(lanes: int) -> range:
    """`range(lanes)`, with the promise that no turn of the loop touches what another one writes."""
    return range(lanes)


def _type_each_lane(context: Any) -> Any:
    return lambda lanes: types.range_state64_type if isinstance(lanes, types.Integer) else None


def _lower_each_lane(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    vars(builder.function).setdefault("before_lane_loops", []).append(builder.block)
    lanes = context.cast(builder, arguments[0], signature.args[0], types.int64)
    return context.get_function(range, signature.return_type(types.int64))(builder, [lanes])


def put_column(table: Any, first: int, lane: int, values: Any) -> None:
    """Write a tuple down a lane of `table[row, lane]`, from the row `first` on."""
    for index in range(len(values)):
        table[first + index, lane] = values[index]


def _type_put_column(context: Any) -> Any:
    return lambda table, first, lane, values: types.none


def _lower_put_column(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """One store for each value. Numba would index the tuple by a jump, which stops vectorising."""
    table_type, first_type, lane_type, values_type = signature.args
    table, first, lane, values = arguments
    array = context.make_array(table_type)(context, builder, table)
    first = context.cast(builder, first, first_type, types.intp)
    lane = context.cast(builder, lane, lane_type, types.intp)
    for index, value_type in enumerate(values_type):
        row = builder.add(first, first.type(index))
        place = cgutils.get_item_pointer(context, builder, table_type, array, [row, lane])
        value = builder.extract_value(values, index)
        builder.store(context.cast(builder, value, value_type, table_type.dtype), place)
    return context.get_dummy_value()


if USES_INTERNALS:
    type_callable(each_lane)(_type_each_lane)
    lower_builtin(each_lane, types.Integer)(_lower_each_lane)
    type_callable(put_column)(_type_put_column)
    lower_builtin(put_column, types.Array, types.Integer, types.Integer, types.BaseTuple)(
        _lower_put_column
    )
else:
    register_jitable(forceinline=True)(each_lane)
    register_jitable(forceinline=True)(put_column)
