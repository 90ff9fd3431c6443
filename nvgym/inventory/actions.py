"""Each kind of action, checked and as the integer that the dynamics take. Nothing is clipped."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nvgym import checks
from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints
from nvgym.inventory.problem import Problem, max_order, target_count
from nvgym.inventory.state import Seen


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


def from_actions(actions: Any, lanes: int, problem: Problem) -> NDArray[Any]:
    """A batch of actions as targets or, with `action="order"`, as units."""
    if problem.action != "continuous":
        return checked_actions(actions, lanes, problem.action_count)
    wanted = f"actions must be {lanes} numbers from -1 to 1, with shape ({lanes}, 1)"
    values = _numbers(actions, (lanes,) if np.ndim(actions) == 1 else (lanes, 1), wanted).ravel()
    if not (valid := np.abs(values) <= 1).all():
        raise ValueError(f"{wanted}, got {values[valid.argmin()]} at index {valid.argmin()}")
    return _nearest_target(values.astype(np.float64), problem).astype(np.int64)


def from_action(action: Any, problem: Problem) -> int:
    """One action as a target or, with `action="order"`, as units."""
    if problem.action != "continuous":
        return checked_action(action, problem.action_count)
    wanted = "action must be one number from -1 to 1"
    value = _numbers(action, (1,) if np.ndim(action) else (), wanted).item()
    if not abs(value) <= 1:
        raise ValueError(f"{wanted}, got {value}")
    return int(_nearest_target(value, problem))


def _nearest_target(values: Any, problem: Problem) -> Any:
    """With a fixed cost, the target that orders nothing moves from last to first."""
    count = target_count(problem)
    return (np.rint((values + 1) / 2 * (count - 1)) - (problem.fixed_cost > 0)) % count


def to_actions(targets: Ints, seen: Seen, problem: Problem) -> NDArray[Any]:
    """The batch of actions that plays these targets."""
    if problem.action == "target":
        return targets.astype(np.int64)
    if problem.action == "order":
        wanted = targets - seen.inventory - seen.open_orders.sum(0) - seen.overdue.sum(0)
        return np.clip(wanted, 0, max_order(problem)) * (targets != seen.order_nothing)
    count = target_count(problem)
    places = (targets + (problem.fixed_cost > 0)) % count
    return (2 * places / max(count - 1, 1) - 1).astype(np.float32)[:, None]


@borrowing
def all_below(targets: Ints, count: int) -> bool:
    """Whether every target is from 0 to `count − 1`."""
    highest = np.uint32(0)  # Without a sign, a negative target is a very high one.
    for lane in each_lane(targets.size):
        highest = max(highest, np.uint32(targets[lane]))
    return bool(highest < count)
