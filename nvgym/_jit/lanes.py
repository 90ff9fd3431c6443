"""`each_lane`: a loop over lanes that the compiler may vectorise without checking first.

Before a plain loop, LLVM tests at run time whether any two of its arrays overlap. For a short loop
over many arrays that costs as much as the loop, and past a limit LLVM gives up on vectors.
"""

from typing import Any

from numba import types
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


if USES_INTERNALS:
    type_callable(each_lane)(_type_each_lane)
    lower_builtin(each_lane, types.Integer)(_lower_each_lane)
else:
    register_jitable(forceinline=True)(each_lane)
