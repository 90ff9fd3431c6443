"""Checks of actions. Nothing is rounded or clipped on the way in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nvgym import checks
from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints


def _numbers(values: Any, shape: tuple[int, ...], wanted: str) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{wanted}, got {checks.shown(values)}") from None
    if array.dtype.kind not in "iuf":
        error = ValueError if type(values) is int else TypeError
        raise error(f"{wanted}, got {checks.shown(values)}")
    if array.shape != shape:
        raise ValueError(f"{wanted}, got shape {array.shape}")
    return array


def checked_action(action: Any, count: int) -> int:
    wanted = f"action must be one integer from 0 to {count - 1}"
    value = _numbers(action, (), wanted).item()
    if not (0 <= value < count and value == int(value)):
        raise ValueError(f"{wanted}, got {value}")
    return int(value)


def checked_actions(actions: Any, lanes: int, count: int, name: str = "actions") -> NDArray[Any]:
    wanted = f"{name} must be {lanes} integers from 0 to {count - 1}"
    array = _numbers(actions, (lanes,), wanted)
    valid = (array >= 0) & (array < count)
    if array.dtype.kind == "f":
        valid &= array == np.floor(array)
    if not valid.all():
        index = int(valid.argmin())
        raise ValueError(f"{wanted}, got {array[index]} at index {index}")
    return array


@borrowing
def all_below(targets: Ints, count: int) -> bool:
    """Whether every target is from 0 to `count − 1`."""
    highest = np.uint32(0)  # Without a sign, a negative target is a very high one.
    for lane in each_lane(targets.size):
        highest = max(highest, np.uint32(targets[lane]))
    return bool(highest < count)
