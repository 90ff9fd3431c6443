"""The compiled calls that a single item's env makes, kept cheap enough to make once a step."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.experimental import structref

from nvgym._jit.calls import call, entry_point
from nvgym._jit.jit import borrowing, compiled
from nvgym._jit.lanes import each_lane
from nvgym._jit.quick_start import plain_first, quick_start
from nvgym._jit.records import kept
from nvgym.arrays import Longs, Mask, Reals, Singles
from nvgym.envs.base.episodes import Info
from nvgym.inventory.observation import Observations, encode
from nvgym.inventory.problem import Problem
from nvgym.simulation.advance import advance, restart
from nvgym.simulation.state import Simulation
from nvgym.simulation.walk import advance_by_walking, new_walks, write_tables
from nvgym.streams import Keys

NO_ACTION = -1  # With it, `step_one` only observes.

# A vector env's step fills two tables `[row, lane]`, since each new array costs time. `units` has:
DEMAND = 0
ORDER = 1
LEVEL = 2
INVENTORY = 3
WASTED = 4
UNIT_ROWS = 5
# And `amounts` has:
REWARD = 0
COST = 1
REGRET = 2
AMOUNT_ROWS = 3
MASK_ROWS = UNIT_ROWS + AMOUNT_ROWS  # One for each of those, in that order.

# The reward, and then the demand, order, level, inventory, waste, cost and regret.
Step = tuple[float, int, int, int, int, int, float, float]


class Handle(NamedTuple):
    """What each call below takes first. Compiled, it gets a `_Handle`, with the same fields."""

    simulation: Any  # A `Simulation`.
    losses: Reals  # The one of its totals that the reward is made from.


@compiled
def step_one(handle: Handle, action: int, observation: Singles) -> Step:
    """Play a checked action in the only lane, and write its observation."""
    as_batch = observation.reshape(1, observation.size)
    return _step_one(handle.simulation, handle.losses, action, as_batch)


@borrowing
def _step_one(simulation: Simulation, losses: Reals, action: int, out: Observations) -> Step:
    if action != NO_ACTION:
        simulation.actions[0] = action
        _clear_totals(simulation)
        advance(simulation)
    seen = simulation.system.seen
    encode(seen, out)
    return (
        0.0 - losses[0],  # A plain minus would turn 0 into -0.
        simulation.demands[0],
        simulation.system.orders[0],
        seen.level[0],
        seen.inventory[0],
        seen.wasted[0],
        simulation.totals.cost[0],
        simulation.totals.expected_regret[0],
    )


@compiled
def step_all(
    handle: Handle, actions: Longs, action_count: int, units: Longs, amounts: Reals
) -> bool:
    """Play an action in each lane. Returns False, and changes nothing, if one is out of range."""
    if not _take_actions(handle.simulation, actions, action_count):
        return False
    advance(handle.simulation)
    _report(handle.simulation, handle.losses, units, amounts)
    return True


@compiled
def walk_all(
    handle: Handle, walks: Reals, actions: Longs, action_count: int, units: Longs, amounts: Reals
) -> bool:
    """The same as `step_all`, in the quick way of `simulation/walk.py`."""
    if not _take_actions(handle.simulation, actions, action_count):
        return False
    advance_by_walking(handle.simulation, handle.simulation.process, walks)
    _report(handle.simulation, handle.losses, units, amounts)
    return True


@compiled
def tabulate(handle: Handle) -> None:
    write_tables(handle.simulation, handle.simulation.process)


@compiled
def restart_lanes(handle: Handle, lanes: Longs, keys: Keys, inventory: int) -> None:
    restart(handle.simulation, lanes, keys, inventory)


@compiled
def observe_lanes(handle: Handle, observations: Observations) -> None:
    encode(handle.simulation.system.seen, observations)


@borrowing
def _take_actions(simulation: Simulation, actions: Longs, action_count: int) -> bool:
    """Make the simulation ready to play these actions, if all are in range."""
    any_invalid = False
    for lane in each_lane(actions.size):
        # Without a sign, a negative action is a very high one.
        any_invalid |= bool(np.uint64(actions[lane]) >= np.uint64(action_count))
    if any_invalid:
        return False
    for lane in each_lane(actions.size):
        simulation.actions[lane] = actions[lane]
    _clear_totals(simulation)
    return True


@borrowing
def _clear_totals(simulation: Simulation) -> None:
    """An env reports each period by itself."""
    totals = simulation.totals
    for sums in (totals.expected_regret, totals.realized_regret, totals.cost):
        for lane in each_lane(sums.size):
            sums[lane] = 0


@borrowing
def _report(simulation: Simulation, losses: Reals, units: Longs, amounts: Reals) -> None:
    seen = simulation.system.seen
    for lane in each_lane(losses.size):
        units[DEMAND, lane] = simulation.demands[lane]
        units[ORDER, lane] = simulation.system.orders[lane]
        units[LEVEL, lane] = seen.level[lane]
        units[INVENTORY, lane] = seen.inventory[lane]
        units[WASTED, lane] = seen.wasted[lane]
        amounts[REWARD, lane] = 0.0 - losses[lane]
        amounts[COST, lane] = simulation.totals.cost[lane]
        amounts[REGRET, lane] = simulation.totals.expected_regret[lane]


def vector_info(units: Longs, amounts: Reals, masks: Mask, problem: Problem) -> Info:
    """A vector env's `info`. It is spelled out, since a loop would take twice as long."""
    info = {
        "demand": units[DEMAND],
        "order": units[ORDER],
        "level": units[LEVEL],
        "inventory": units[INVENTORY],
        "cost": amounts[COST],
        "regret": amounts[REGRET],
        "_demand": masks[DEMAND],
        "_order": masks[ORDER],
        "_level": masks[LEVEL],
        "_inventory": masks[INVENTORY],
        "_cost": masks[UNIT_ROWS + COST],
        "_regret": masks[UNIT_ROWS + REGRET],
    }
    if problem.shelf_life:
        info["wasted"] = units[WASTED]
        info["_wasted"] = masks[WASTED]
    return info


class Calls:
    """The functions above, bound to one simulation. Each is compiled only if the env uses it."""

    def __init__(self, simulation: Simulation, losses: Reals) -> None:
        self._plain_handle = Handle(simulation, losses)

    @cached_property
    def restart(self) -> Callable[[Longs, Keys, int], None]:
        return self._bound(restart_lanes, np.empty(1, np.int64), np.empty(1, np.uint64), 0)

    @cached_property
    def step_one(self) -> Callable[[int, Singles], Step]:
        with quick_start():
            return self._bound(step_one, 0, np.empty(1, np.float32))

    @cached_property
    def step_all(self) -> Callable[[Longs, int, Longs, Reals], bool]:
        return self._bound(step_all, *_example_step())

    @cached_property
    def walk_all(self) -> Callable[[Longs, int, Longs, Reals], bool]:
        walks = new_walks()
        return partial(self._bound(walk_all, walks, *_example_step()), walks)

    @cached_property
    def write_tables(self) -> Callable[[], None]:
        return self._bound(tabulate)

    @cached_property
    def observe(self) -> Callable[[Observations], None]:
        return self._bound(observe_lanes, np.empty((1, 1), np.float32))

    @cached_property
    def _handle(self) -> Any:
        return call(new_handle, *self._plain_handle)

    def _bound(self, function: Callable[..., Any], *examples: Any) -> Callable[..., Any]:
        """The function with the handle filled in, for other arguments of the `examples`' types."""

        def machine_code() -> Callable[..., Any]:
            handle = self._handle
            return partial(entry_point(function, handle._numba_type_, *examples), handle)

        return plain_first(function, machine_code, self._plain_handle)


def _example_step() -> tuple[Longs, int, Longs, Reals]:
    return np.empty(1, np.int64), 0, np.empty((1, 1), np.int64), np.empty((1, 1))


@structref.register
class _HandleType(types.StructRef):
    pass


class _Handle(structref.StructRefProxy):
    """Passes a whole `Simulation` to compiled code as one pointer. Its arrays would take 5 µs."""


structref.define_proxy(_Handle, _HandleType, ["simulation", "losses", "storage"])


@compiled
def new_handle(simulation: Simulation, losses: Reals) -> _Handle:
    lasting, storage = kept(simulation)
    return _Handle(lasting, losses, storage)
