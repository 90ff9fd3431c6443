"""The compiled calls that an env makes, kept cheap enough to make once a step."""

from typing import Any

import numpy as np
from numba import types
from numba.experimental import structref
from numpy.typing import NDArray

from nvgym.model.dynamics import Reals
from nvgym.model.jit import compiled
from nvgym.model.observation import Observations, encode
from nvgym.model.problem import REWARDS
from nvgym.model.streams import Keys
from nvgym.model.world import (
    Lanes,
    World,
    add_cost,
    add_expected_regret,
    advance,
    restart,
    subtract_benchmark_cost,
)

_EXPECTED, _REALIZED, _COST = range(len(REWARDS))


@structref.register
class _HandleType(types.StructRef):
    pass


class _Handle(structref.StructRefProxy):
    """Passes a whole `World` to compiled code as one pointer. Its 40 arrays would take 4 µs."""


structref.define_proxy(_Handle, _HandleType, ["world", "reward", "losses"])


@compiled
def new_handle(world: World, reward: int) -> Any:
    return _Handle(world, reward, np.zeros((len(REWARDS), world.targets.size)))


@compiled
def _step(world: World, reward: int, losses: Reals, observations: Observations) -> None:
    advance(world, True)
    losses[:] = 0
    add_expected_regret(world, losses[_EXPECTED])
    add_cost(world, losses[_COST])
    if reward == _REALIZED:
        add_cost(world, losses[_REALIZED])
        subtract_benchmark_cost(world, losses[_REALIZED])
    encode(world.seen, observations)


@compiled
def step_one(handle: Any, action: int, observation: NDArray[np.float32]) -> tuple[Any, ...]:
    world, losses = handle.world, handle.losses
    world.targets[0] = action
    _step(world, handle.reward, losses, observation.reshape(1, -1))
    units = world.demands[0], world.orders[0], world.seen.level[0], world.seen.inventory[0]
    return (0.0 - losses[handle.reward, 0], *units, losses[_COST, 0], losses[_EXPECTED, 0])


@compiled
def step_all(
    handle: Any, observations: Observations, units: NDArray[np.int64], amounts: Reals
) -> None:
    world, losses = handle.world, handle.losses
    _step(world, handle.reward, losses, observations)
    for row, values in enumerate(
        (world.demands, world.orders, world.seen.level, world.seen.inventory)
    ):
        for lane in range(values.size):
            units[row, lane] = values[lane]
    for lane in range(world.targets.size):
        amounts[0, lane] = 0.0 - losses[handle.reward, lane]
        amounts[1, lane] = losses[_COST, lane]
        amounts[2, lane] = losses[_EXPECTED, lane]


@compiled
def restart_lanes(handle: Any, lanes: Lanes, keys: Keys, inventory: int) -> None:
    restart(handle.world, lanes, keys, inventory)


@compiled
def observe_lanes(handle: Any, observations: Observations) -> None:
    encode(handle.world.seen, observations)


def entry_point(function: Any, *arguments: Any) -> Any:
    """The machine code for these argument types, without the look-up that each call would make."""
    return function.compile(tuple(map(function.typeof_pyval, arguments)))
