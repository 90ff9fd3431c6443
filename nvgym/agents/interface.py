"""What an agent that is called from Python exchanges with an env, for each kind of model.

The adapters in `foreign/` and the `mlp` ask an interface, and so never which model it is of.
"""

from functools import lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nvgym._jit.calls import entry_point
from nvgym.arrays import Ints, Mask, Reals, Singles
from nvgym.inventory import actions, reading
from nvgym.inventory.dynamics import step
from nvgym.inventory.layout import observation_fields, observation_size
from nvgym.inventory.lead_times import lead_time_thresholds, punctual
from nvgym.inventory.observation import encode
from nvgym.inventory.problem import Problem
from nvgym.inventory.state import Seen
from nvgym.inventory.system import new_system
from nvgym.models.base import Draws
from nvgym.models.setting import AnyProblem
from nvgym.models.supply_network import SupplyNetwork

# What a batch of actions means, as whole numbers: `[lane]`, or in a supply network `[lane, part]`.
Choices = NDArray[Any]


class Sandbox(Protocol):
    """A few lanes with no truth behind them, to try an agent in."""

    def observe(self) -> Singles: ...

    def play(self, choices: Choices, demands: Ints) -> None: ...


class Interface(Protocol):
    def as_batch(self, observation: ArrayLike) -> Singles:
        """One observation or a batch, checked and as `[lane, field]`."""

    def named_fields(self, observation: ArrayLike) -> dict[str, Any]:
        """What `read_observation` gives."""

    def is_start(self, batch: Singles) -> Mask:
        """Whether each lane is before period 1."""

    def layout(self) -> object:
        """What is equal for two problems whose observations and actions are laid out alike."""

    def read_actions(self, given: Any, lanes: int) -> Choices:
        """What a batch of the env's actions means. A bad one gets an error."""

    def read_action(self, given: Any) -> Any:
        """The same for one action."""

    def write_actions(self, targets: Choices, batch: Singles) -> NDArray[Any]:
        """The env's actions that play these targets, in the lanes that show `batch`."""

    def cost(self, before: Singles, given: Any, after: Singles) -> Reals:
        """What the period between two batches cost, with these actions. Demand must be seen."""

    def sandbox(self, lanes: int) -> Sandbox: ...


@lru_cache(maxsize=64)
def interface_of(problem: AnyProblem) -> Interface:
    if isinstance(problem, SupplyNetwork):
        return _Network(problem)
    return _SingleItem(problem)


def observe(seen: Seen, problem: Problem) -> Singles:
    """A single item's observations of this state."""
    observations = np.empty((seen.elapsed.size, observation_size(problem)), np.float32)
    encode(seen, observations)
    return observations


class _SingleItem:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def as_batch(self, observation: ArrayLike) -> Singles:
        return reading.as_batch(observation, self._problem)

    def named_fields(self, observation: ArrayLike) -> dict[str, Any]:
        return reading.named_fields(observation, self._problem)

    def is_start(self, batch: Singles) -> Mask:
        return batch[:, observation_fields(self._problem)["elapsed"]] == 0

    def layout(self) -> object:
        problem = self._problem
        return observation_fields(problem), problem.action_count, problem.fixed_cost > 0

    def read_actions(self, given: Any, lanes: int) -> Choices:
        return actions.from_actions(given, lanes, self._problem)

    def read_action(self, given: Any) -> int:
        if np.shape(given) == (1,):  # As a model gives it for a batch of one.
            given = given[0]
        return actions.from_action(given, self._problem)

    def write_actions(self, targets: Choices, batch: Singles) -> NDArray[Any]:
        seen: Any = None  # Only units depend on the state, which takes time to decode.
        if self._problem.action == "order":
            seen = reading.decode(batch, self._problem)
        return actions.to_actions(targets, seen, self._problem)

    def cost(self, before: Singles, given: Any, after: Singles) -> Reals:
        problem = self._problem
        seen = reading.decode(after, problem)
        left = seen.level - seen.sales
        cost = problem.holding_cost * (np.maximum(left, 0) - seen.wasted)
        cost += problem.shortage_cost * np.maximum(-left, 0)
        cost += problem.waste_cost * seen.wasted
        if problem.fixed_cost > 0:
            cost += problem.fixed_cost * self._has_ordered(reading.decode(before, problem), given)
        return cost

    def _has_ordered(self, seen: Seen, given: Any) -> Mask:
        choices = self.read_actions(given, seen.elapsed.size)
        if self._problem.action == "order":
            wants_to = choices > 0
        else:
            positions = seen.inventory + seen.open_orders.sum(0) + seen.overdue.sum(0)
            wants_to = (choices > positions) & (choices != seen.order_nothing)
        return wants_to & (seen.until_review == 0)

    def sandbox(self, lanes: int) -> Sandbox:
        return _SingleItemSandbox(self._problem, lanes)


class _SingleItemSandbox:
    def __init__(self, problem: Problem, lanes: int) -> None:
        self._problem = problem
        lead_times = None
        if problem.late_deliveries:
            lead_times = lead_time_thresholds(punctual(problem.lead_time))
        system = new_system(problem, lanes, lead_times)
        self._system = system._replace(keeps_counts=True, takes_units=problem.action == "order")
        self._step: Any = None

    def observe(self) -> Singles:
        return observe(self._system.seen, self._problem)

    def play(self, choices: Choices, demands: Ints) -> None:
        arguments = (self._system, choices.astype(np.int32), demands.astype(np.int32))
        if self._step is None:
            self._step = entry_point(step, *arguments)
        self._step(*arguments)


class _Network:
    def __init__(self, problem: SupplyNetwork) -> None:
        self._problem = problem

    def as_batch(self, observation: ArrayLike) -> Singles:
        return self._problem._as_batch(observation)

    def named_fields(self, observation: ArrayLike) -> dict[str, Any]:
        return self._problem._named_fields(observation)

    def is_start(self, batch: Singles) -> Mask:
        return batch[:, self._problem._fields["elapsed"]] == 0

    def layout(self) -> object:
        return self._problem._fields, self._problem.highest_action

    def read_actions(self, given: Any, lanes: int) -> Choices:
        return self._problem._checked_actions(given, lanes).T

    def read_action(self, given: Any) -> Choices:
        return self._problem._checked_actions(given, lanes=None)[:, 0]

    def write_actions(self, targets: Choices, batch: Singles) -> NDArray[Any]:
        return self._problem.write_action(targets.T)

    def cost(self, before: Singles, given: Any, after: Singles) -> Reals:
        problem = self._problem
        action = problem._checked_actions(given, len(before))
        demands = problem.state_of(after).demand.last
        _, outcome = problem.period(problem.state_of(before), action, Draws(demands))
        return outcome.cost

    def sandbox(self, lanes: int) -> Sandbox:
        return _NetworkSandbox(self._problem, lanes)


class _NetworkSandbox:
    def __init__(self, problem: SupplyNetwork, lanes: int) -> None:
        self._problem = problem
        self._state = problem.start(lanes)

    def observe(self) -> Singles:
        return np.ascontiguousarray(self._problem.observe(self._state).T)

    def play(self, choices: Choices, demands: Ints) -> None:
        self._state, _ = self._problem.period(self._state, choices.T, Draws(demands))
