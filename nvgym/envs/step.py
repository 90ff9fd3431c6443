"""The compiled calls that an env makes, kept cheap enough to make once a step."""

from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.experimental import structref
from numpy.typing import NDArray

from nvgym._jit.calls import call, entry_point
from nvgym._jit.jit import borrowing, compiled
from nvgym._jit.lanes import each_lane
from nvgym._jit.quick_start import plain_first, quick_start
from nvgym._jit.records import kept
from nvgym.arrays import Longs, Reals
from nvgym.inventory.observation import Observations, encode
from nvgym.simulation.advance import advance, restart
from nvgym.simulation.state import Simulation
from nvgym.simulation.walk import advance_by_walking, new_walks, write_tables
from nvgym.streams import Keys

# The keys of `info` that count units, in the order of writing. The last needs a shelf life.
UNITS = ("demand", "order", "level", "inventory", "wasted")


class Calls:
    """The functions below, bound to one simulation. Each is compiled only if the env uses it."""

    def __init__(self, simulation: Simulation, losses: Reals) -> None:
        self._plain_handle = _PlainHandle(simulation, losses)

    @cached_property
    def restart(self) -> Any:
        return self._bound(restart_lanes, np.empty(1, np.int64), np.empty(1, np.uint64), 0)

    @cached_property
    def step_one(self) -> Any:
        with quick_start():
            return self._bound(step_one, 0, np.empty(1, np.float32))

    @cached_property
    def step_all(self) -> Any:
        actions = np.empty(1, np.int64)
        return self._bound(step_all, actions, 0, actions[None], np.empty((1, 1)))

    @cached_property
    def walk_all(self) -> Any:
        actions = np.empty(1, np.int64)
        examples = new_walks(), actions, 0, actions[None], np.empty((1, 1))
        return partial(self._bound(walk_all, *examples), examples[0])

    @cached_property
    def write_tables(self) -> Any:
        return self._bound(tabulate)

    @cached_property
    def observe(self) -> Any:
        return self._bound(observe_lanes, np.empty((1, 1), np.float32))

    @cached_property
    def _handle(self) -> Any:
        return call(new_handle, *self._plain_handle)

    def _bound(self, function: Any, *examples: Any) -> Any:
        def machine_code() -> Any:
            handle = self._handle
            return partial(entry_point(function, handle._numba_type_, *examples), handle)

        return plain_first(function, machine_code, self._plain_handle)


class _PlainHandle(NamedTuple):
    simulation: Simulation
    losses: Reals


@structref.register
class _HandleType(types.StructRef):
    pass


class _Handle(structref.StructRefProxy):
    """Passes a whole `Simulation` to compiled code as one pointer. Its arrays would take 5 µs."""


structref.define_proxy(_Handle, _HandleType, ["simulation", "losses", "storage"])


@compiled
def new_handle(simulation: Simulation, losses: Reals) -> Any:
    """`losses` is the one of the simulation's totals that the reward is made from."""
    lasting, storage = kept(simulation)
    return _Handle(lasting, losses, storage)


@borrowing
def _clear_totals(simulation: Simulation) -> None:
    totals = simulation.totals
    for sums in (totals.expected_regret, totals.realized_regret, totals.cost):
        for lane in each_lane(sums.size):
            sums[lane] = 0


@borrowing
def _units(simulation: Simulation, lane: int) -> tuple[int, int, int, int, int]:
    seen, order = simulation.system.seen, simulation.system.orders[lane]
    return (
        simulation.demands[lane],
        order,
        seen.level[lane],
        seen.inventory[lane],
        seen.wasted[lane],
    )


@borrowing
def _step_one(simulation: Simulation, losses: Reals, action: int, out: Observations) -> Any:
    if action >= 0:
        simulation.actions[0] = action
        _clear_totals(simulation)
        advance(simulation)
    encode(simulation.system.seen, out)
    totals = simulation.totals
    return (0.0 - losses[0], *_units(simulation, 0), totals.cost[0], totals.expected_regret[0])


@compiled
def step_one(handle: Any, action: int, observation: NDArray[np.float32]) -> tuple[Any, ...]:
    """The reward, then the values of `info`. A negative action only observes."""
    return _step_one(
        handle.simulation, handle.losses, action, observation.reshape(1, observation.size)
    )


@borrowing
def _take_actions(simulation: Simulation, actions: Longs, action_count: int) -> bool:
    invalid: Any = False
    for lane in each_lane(actions.size):
        invalid |= np.uint64(actions[lane]) >= np.uint64(action_count)
    if invalid:
        return False
    for lane in each_lane(actions.size):
        simulation.actions[lane] = actions[lane]
    _clear_totals(simulation)
    return True


@borrowing
def _report(simulation: Simulation, losses: Reals, units: Longs, amounts: Reals) -> None:
    for lane in each_lane(losses.size):
        row = _units(simulation, lane)
        units[0, lane], units[1, lane], units[2, lane], units[3, lane], units[4, lane] = row
        amounts[0, lane] = 0.0 - losses[lane]
        amounts[1, lane] = simulation.totals.cost[lane]
        amounts[2, lane] = simulation.totals.expected_regret[lane]


@compiled
def step_all(handle: Any, actions: Longs, action_count: int, units: Longs, amounts: Reals) -> bool:
    """Returns False, and changes nothing, if an action is out of range."""
    valid = _take_actions(handle.simulation, actions, action_count)
    if valid:
        advance(handle.simulation)
        _report(handle.simulation, handle.losses, units, amounts)
    return valid


@compiled
def walk_all(
    handle: Any, walks: Reals, actions: Longs, action_count: int, units: Longs, amounts: Reals
) -> bool:
    """As `step_all`."""
    valid = _take_actions(handle.simulation, actions, action_count)
    if valid:
        advance_by_walking(handle.simulation, walks)
        _report(handle.simulation, handle.losses, units, amounts)
    return valid


@compiled
def tabulate(handle: Any) -> None:
    write_tables(handle.simulation)


@compiled
def restart_lanes(handle: Any, lanes: Longs, keys: Keys, inventory: int) -> None:
    restart(handle.simulation, lanes, keys, inventory)


@compiled
def observe_lanes(handle: Any, observations: Observations) -> None:
    encode(handle.simulation.system.seen, observations)
