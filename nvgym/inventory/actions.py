"""Each kind of action, checked and as the integer that the dynamics take. Nothing is clipped."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nvgym import checks
from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints, Reals
from nvgym.inventory.problem import Problem, max_order, target_count
from nvgym.inventory.state import Seen


def from_action(action: Any, problem: Problem) -> int:
    """One action as a target or, with `action="order"`, as units."""
    if problem.action != "continuous":
        return checked_action(action, problem.action_count)
    wanted = "action must be one number from -1 to 1"
    shape: tuple[int, ...] = (1,)
    if np.ndim(action) == 0:
        shape = ()
    value = _as_numbers(action, shape, wanted).item()
    if not abs(value) <= 1:  # So NaN is refused too.
        raise ValueError(f"{wanted}, got {value}")
    return int(_nearest_target(value, problem))


def from_actions(actions: Any, lanes: int, problem: Problem) -> NDArray[Any]:
    """A batch of actions as targets or, with `action="order"`, as units."""
    if problem.action != "continuous":
        return checked_actions(actions, lanes, problem.action_count)
    wanted = f"actions must be {lanes} numbers from -1 to 1, with shape ({lanes}, 1)"
    shape: tuple[int, ...] = (lanes, 1)
    if np.ndim(actions) == 1:
        shape = (lanes,)
    values = _as_numbers(actions, shape, wanted).ravel()
    valid = np.abs(values) <= 1
    if not valid.all():
        index = int(valid.argmin())
        raise ValueError(f"{wanted}, got {values[index]} at index {index}")
    return _nearest_target(values.astype(np.float64), problem).astype(np.int64)


def to_actions(targets: Ints, seen: Seen, problem: Problem) -> NDArray[Any]:
    """The batch of actions that plays these targets."""
    if problem.action == "target":
        return targets.astype(np.int64)
    if problem.action == "order":
        positions = seen.inventory + seen.open_orders.sum(0) + seen.overdue.sum(0)
        units = np.clip(targets - positions, 0, max_order(problem))
        return np.where(targets == seen.order_nothing, 0, units)
    count = target_count(problem)
    ranks = (targets + _shift(problem)) % count
    values = 2 * ranks / max(count - 1, 1) - 1
    return values.astype(np.float32)[:, None]


def checked_action(action: Any, count: int) -> int:
    """The action as an integer, or an error unless it is one from 0 to `count − 1`."""
    wanted = f"action must be one integer from 0 to {count - 1}"
    value = _as_numbers(action, (), wanted).item()
    if not (0 <= value < count and value == int(value)):
        raise ValueError(f"{wanted}, got {value}")
    return int(value)


def checked_actions(actions: Any, lanes: int, count: int, name: str = "actions") -> NDArray[Any]:
    """The actions as an array, or an error unless each is an integer from 0 to `count − 1`."""
    wanted = f"{name} must be {lanes} integers from 0 to {count - 1}"
    array = _as_numbers(actions, (lanes,), wanted)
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


def _as_numbers(values: Any, shape: tuple[int, ...], wanted: str) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{wanted}, got {checks.shown(values)}") from None
    if array.dtype.kind not in "iuf":
        if type(values) is int:  # It is too large for NumPy.
            raise ValueError(f"{wanted}, got {checks.shown(values)}")
        raise TypeError(f"{wanted}, got {checks.shown(values)}")
    if array.shape != shape:
        raise ValueError(f"{wanted}, got shape {array.shape}")
    return array


def _nearest_target(values: float | Reals, problem: Problem) -> Reals:
    count = target_count(problem)
    ranks = np.rint((values + 1) / 2 * (count - 1))
    return (ranks - _shift(problem)) % count


def _shift(problem: Problem) -> int:
    """With a fixed cost, ordering nothing is the last target, and the lowest continuous action."""
    if problem.fixed_cost > 0:
        return 1
    return 0
