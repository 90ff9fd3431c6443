"""The compiled calls that an env makes, kept cheap enough to make once a step."""

from typing import Any

import numpy as np
from numba import types
from numba.experimental import structref
from numpy.typing import NDArray

from nvgym._jit.jit import borrowing, compiled
from nvgym._jit.lanes import each_lane
from nvgym.inventory.dynamics import Reals
from nvgym.inventory.observation import Observations, encode
from nvgym.inventory.problem import REWARDS
from nvgym.simulation.world import (
    Lanes,
    World,
    add_cost,
    add_expected_regret,
    advance,
    restart,
    subtract_benchmark_cost,
)
from nvgym.streams import Keys

_EXPECTED, _REALIZED, _COST = range(len(REWARDS))


@structref.register
class _HandleType(types.StructRef):
    pass


class _Handle(structref.StructRefProxy):
    """Passes a whole `World` to compiled code as one pointer. Its 30 arrays would take 3 µs."""


structref.define_proxy(_Handle, _HandleType, ["world", "reward", "losses"])


@compiled
def new_handle(world: World, reward: int, losses: Reals) -> Any:
    """`losses` is room for each kind of reward, as `[reward, lane]`."""
    return _Handle(world, reward, losses)


@borrowing
def _step(world: World, reward: int, losses: Reals) -> None:
    advance(world, True)
    regret, realized, cost = losses[_EXPECTED], losses[_REALIZED], losses[_COST]
    for lane in each_lane(cost.size):
        regret[lane] = cost[lane] = 0
    add_expected_regret(world, regret)
    add_cost(world, cost)
    if reward == _REALIZED:
        for lane in each_lane(cost.size):
            realized[lane] = cost[lane]
        subtract_benchmark_cost(world, world.rival, realized)


@borrowing
def _step_one(world: World, reward: int, losses: Reals, action: int, out: Observations) -> Any:
    if action >= 0:
        world.targets[0] = action
        _step(world, reward, losses)
    encode(world.seen, out)
    units = world.demands[0], world.orders[0], world.seen.level[0], world.seen.inventory[0]
    return (0.0 - losses[reward, 0], *units, losses[_COST, 0], losses[_EXPECTED, 0])


@compiled
def step_one(handle: Any, action: int, observation: NDArray[np.float32]) -> tuple[Any, ...]:
    """The reward, then the values of `info`. A negative action only observes."""
    rows = observation.reshape(1, observation.size)
    return _step_one(handle.world, handle.reward, handle.losses, action, rows)


@borrowing
def _step_all(
    world: World,
    reward: int,
    losses: Reals,
    actions: Lanes,
    action_count: int,
    units: Lanes,
    amounts: Reals,
) -> bool:
    invalid: Any = False
    for lane in each_lane(actions.size):
        invalid |= np.uint64(actions[lane]) >= np.uint64(action_count)
    if invalid:
        return False
    for lane in each_lane(actions.size):
        world.targets[lane] = actions[lane]
    _step(world, reward, losses)
    for lane in each_lane(actions.size):
        units[0, lane], units[1, lane] = world.demands[lane], world.orders[lane]
        units[2, lane], units[3, lane] = world.seen.level[lane], world.seen.inventory[lane]
        amounts[0, lane] = 0.0 - losses[reward, lane]
        amounts[1, lane], amounts[2, lane] = losses[_COST, lane], losses[_EXPECTED, lane]
    return True


@compiled
def step_all(handle: Any, actions: Lanes, action_count: int, units: Lanes, amounts: Reals) -> bool:
    """Returns False, and changes nothing, if an action is out of range."""
    return _step_all(
        handle.world, handle.reward, handle.losses, actions, action_count, units, amounts
    )


@compiled
def restart_lanes(handle: Any, lanes: Lanes, keys: Keys, inventory: int) -> None:
    restart(handle.world, lanes, keys, inventory)


@compiled
def observe_lanes(handle: Any, observations: Observations) -> None:
    encode(handle.world.seen, observations)
