"""What the chain and the two suppliers share: their kinds of action, and their observation."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import Any, ClassVar, NamedTuple

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from nvgym import checks
from nvgym.arrays import Longs, Reals
from nvgym.inventory.layout import TIME_SCALE
from nvgym.models.base import Array, Draws, Outcome, State, Truth
from nvgym.pickled import Pickled

ACTIONS = ("target", "continuous")


class DemandSeen(NamedTuple):
    """What the demands so far have shown."""

    last: Array
    at_most: Array  # [demand, lane]: how many periods had at most this demand.
    total: Array
    total_of_squares: Array


@dataclass(frozen=True, kw_only=True)
class SupplyNetwork(Pickled, ABC):
    """The `problem` of `SerialNewsvendor-v0` and of `DualSourcingNewsvendor-v0`.

    It holds the rules and nothing of the truth, so an agent may use all of it: for instance to
    `solve` an estimate of its own.

    Args:
        max_demand: D, the largest demand of a period.
        action: "target" for whole numbers, or "continuous" for the same ranges as -1 to 1.
    """

    max_demand: int
    action: str = "target"

    name: ClassVar[str]  # The env's argument `model`.
    title: ClassVar[str]  # What a sentence calls it.
    usual_max_demand: ClassVar[int]  # Under a prior.
    least_mean_demand: ClassVar[float] = 0.0
    info_keys: ClassVar[tuple[str, ...]] = ("demand", "order", "inventory", "cost")

    def __post_init__(self) -> None:
        self._keep("max_demand", checks.whole_number("max_demand", self.max_demand, 0, 10**6))
        checks.one_of("action", self.action, ACTIONS)

    def _keep(self, name: str, checked: object) -> None:
        object.__setattr__(self, name, checked)

    # What each model says for itself. `base.Model` explains the first four.

    @abstractmethod
    def start(self, lanes: int, xp: ModuleType = np) -> State:
        """The state before period 1."""

    @abstractmethod
    def period(
        self, state: State, action: Array, draws: Draws, xp: ModuleType = np
    ) -> tuple[State, Outcome]:
        """Play one period."""

    @abstractmethod
    def regret(
        self, truth: Truth, row: Array, state: State, outcome: Outcome, xp: ModuleType = np
    ) -> Array:
        """The expected regret of the period that opened in `state`."""

    @abstractmethod
    def best_action(self, truth: Truth, row: Array, state: State, xp: ModuleType = np) -> Array:
        """The optimal action as `[part, lane]`, if each lane's demand is its `row` of `truth`."""

    @abstractmethod
    def solve(self, pmfs: Reals) -> Truth:
        """The optimum for each distribution of `pmfs[row, demand]`."""

    @property
    @abstractmethod
    def highest_action(self) -> tuple[int, ...]:
        """The largest whole number that each part of an action may be."""

    @property
    @abstractmethod
    def bytes_per_row(self) -> int:
        """The size of what `solve` gives for one distribution."""

    @abstractmethod
    def _describe_policy(self, truth: Truth) -> dict[str, Any]:
        """The optimal policy of the first row, as JSON."""

    @abstractmethod
    def _best_base_stock(self, truth: Truth) -> tuple[float, Any, str]:
        """The best base-stock policy of the first row: its cost, its level, and what it is."""

    @abstractmethod
    def _line_labels(self) -> list[str]:
        """The name of each line in a picture of an episode."""

    @abstractmethod
    def _line_units(self, order: Array, inventory: Array) -> list[int]:
        """Each line's value in a period that had this `info`."""

    def _opening_info(self) -> dict[str, Any]:
        """An `info` from before period 1, which is like that of a period with nothing in it."""
        nothing = np.zeros((len(self.highest_action), 1), int)
        _, outcome = self.period(self.start(1), nothing, Draws(demand=np.zeros(1, int)))
        info = {key: of_one_lane(getattr(outcome, key).T) for key in self.info_keys}
        return info | {"regret": 0.0}

    def _policy_table(self, truth: Truth) -> tuple[list[str], Longs] | None:
        """The column names and rows of the first row's policy, if that is a table."""
        return None

    def _check_many_solves(self) -> None:
        """Refuse a size that is too slow to solve again in every episode."""

    # Actions

    @cached_property
    def action_space(self) -> spaces.Space[Any]:
        """The actions of one lane."""
        if self.action == "continuous":
            return spaces.Box(-1, 1, (len(self.highest_action),))
        return spaces.MultiDiscrete([highest + 1 for highest in self.highest_action])

    def read_action(self, given: Array, xp: ModuleType = np) -> tuple[Array, Array]:
        """Actions `[lane, part]` as whole numbers `[part, lane]`, and which were allowed."""
        values = xp.stack(list(given.T))  # A copy with the lanes side by side, which is faster.
        highest = xp.asarray(self.highest_action)[:, None]
        if self.action == "continuous":
            allowed = abs(values) <= 1
            values = xp.rint((values.astype(float) + 1) / 2 * highest)
        else:
            allowed = (values >= 0) & (values <= highest) & (values == xp.rint(values))
        return xp.where(allowed, values, 0).astype(int), allowed.all(0)

    def write_action(self, action: Longs) -> Array:
        """Whole numbers `[part, lane]` as the env's actions `[lane, part]`."""
        if self.action == "continuous":
            highest = np.maximum(self.highest_action, 1)
            return (2 * action.T / highest - 1).astype(np.float32)
        return action.T.astype(np.int64)

    def _checked_actions(self, actions: Any, lanes: int | None) -> Longs:
        """As `read_action`, with an error for a bad one. With no `lanes`, it is one action."""
        shape: tuple[int, ...] = (len(self.highest_action),)
        if lanes is not None:
            shape = (lanes, *shape)
        try:
            given = np.asarray(actions)
        except ValueError:
            raise ValueError(f"{self._wanted(shape)}, got {checks.shown(actions)}") from None
        if given.dtype.kind not in "iuf":
            raise TypeError(f"{self._wanted(shape)}, got {checks.shown(actions)}")
        if given.shape != shape:
            raise ValueError(f"{self._wanted(shape)}, got shape {given.shape}")
        given = np.atleast_2d(given)
        action, allowed = self.read_action(given)
        if not allowed.all():
            lane = int(allowed.argmin())
            refusal = f"{self._wanted(shape)}, got {given[lane].tolist()}"
            if lanes is not None:
                refusal += f" at index {lane}"
            raise ValueError(refusal)
        return action

    def _wanted(self, shape: tuple[int, ...]) -> str:
        name = "actions"
        if len(shape) == 1:
            name = "action"
        if self.action == "continuous":
            return f"{name} must be numbers from -1 to 1, with shape {shape}"
        return f"{name} must be integers from 0 to {list(self.highest_action)}, with shape {shape}"

    # The observation

    def _no_demand_seen(self, lanes: int, xp: ModuleType) -> DemandSeen:
        return DemandSeen(
            last=xp.zeros(lanes, int),
            at_most=xp.zeros((self.max_demand + 1, lanes), xp.int32),
            total=xp.zeros(lanes, float),
            total_of_squares=xp.zeros(lanes, float),
        )

    def _after_demand(self, seen: DemandSeen, demand: Array, xp: ModuleType) -> DemandSeen:
        levels = xp.arange(self.max_demand + 1)[:, None]
        return DemandSeen(
            last=demand,
            at_most=seen.at_most + (demand <= levels),
            total=seen.total + demand,
            total_of_squares=seen.total_of_squares + demand.astype(float) ** 2,
        )

    @cached_property
    def _stock_shapes(self) -> dict[str, tuple[int, ...]]:
        """The fields of the state that count units, each with its shape in one lane."""
        fields = self.start(1)._asdict()
        return {
            name: values.shape[:-1]
            for name, values in fields.items()
            if name not in ("elapsed", "demand")
        }

    @cached_property
    def _fields(self) -> dict[str, int | slice]:
        """Where each field is in the observation. `observe` writes them in this order."""
        shapes: dict[str, tuple[int, ...]] = {"elapsed": (), "uncertainty": ()}
        shapes |= self._stock_shapes
        shapes |= {"demand": (), "mean": (), "deviation": (), "cdf": (self.max_demand + 1,)}
        places: dict[str, int | slice] = {}
        start = 0
        for name, shape in shapes.items():
            if shape:
                places[name] = slice(start, start + shape[0])
                start += shape[0]
            else:
                places[name] = start
                start += 1
        return places

    @property
    def _stock_scale(self) -> int:
        """So many units show as a half."""
        return max(*self.highest_action, 1)

    @cached_property
    def observation_space(self) -> spaces.Box:
        """The observations of one lane."""
        low = np.zeros(len(self.observe(self.start(1))), np.float32)
        for name in self._stock_shapes.keys() - {"open_orders"}:
            low[self._fields[name]] = -1
        return spaces.Box(low, np.ones_like(low), dtype=np.float32)

    def observe(self, state: State, xp: ModuleType = np) -> Array:
        """What the agent sees, as `[field, lane]` in `float32`."""
        seen = state.demand
        bound = max(self.max_demand, 1)
        periods = xp.maximum(state.elapsed, 1)
        units = xp.vstack([getattr(state, name) for name in self._stock_shapes])
        mean = seen.total / periods
        variance = xp.maximum(seen.total_of_squares / periods - mean**2, 0)
        fields = [
            state.elapsed / TIME_SCALE,
            1 / xp.sqrt(state.elapsed + 1),
            units / (abs(units) + self._stock_scale),
            seen.last / bound,
            mean / bound,
            xp.sqrt(variance) / bound,
            seen.at_most.astype(xp.float32) / periods.astype(xp.float32),
        ]
        return xp.vstack(fields, dtype=xp.float32)

    def _as_batch(self, observation: ArrayLike) -> Array:
        values = np.asarray(observation, np.float32)
        (size,) = self.observation_space.shape
        if values.ndim not in (1, 2) or values.shape[-1] != size or not values.size:
            raise ValueError(
                f"observation must have shape ({size},) or (lanes, {size}), got {values.shape}: "
                "it comes from an env with other settings, or through a wrapper"
            )
        return np.atleast_2d(values)

    def _read(self, observation: ArrayLike) -> dict[str, Array]:
        """Each field with the lane last, in units and periods."""
        written = self._as_batch(observation).T.astype(np.float64)
        fields = {name: written[place] for name, place in self._fields.items()}
        elapsed = fields["elapsed"] * TIME_SCALE
        is_a_count = (elapsed >= 0) & (elapsed == np.rint(elapsed))
        if not (is_a_count.all() and (abs(written) <= 1).all()):
            raise ValueError(
                "observation must come unchanged from the env: this one was rescaled by a wrapper"
            )
        fields["elapsed"] = elapsed.astype(np.int64)
        for name in self._stock_shapes:
            units = self._stock_scale * fields[name] / np.maximum(1 - abs(fields[name]), 2**-30)
            fields[name] = np.rint(units).astype(np.int64)
        fields["demand"] = np.rint(fields["demand"] * self.max_demand).astype(np.int64)
        fields["mean"] = fields["mean"] * self.max_demand
        fields["deviation"] = fields["deviation"] * self.max_demand
        return fields

    def _named_fields(self, observation: ArrayLike) -> dict[str, Any]:
        """What `nvgym.read_observation` gives."""
        fields = {name: values.T for name, values in self._read(observation).items()}
        if np.ndim(observation) == 2:
            return fields
        return {name: of_one_lane(values) for name, values in fields.items()}

    def state_of(self, observation: ArrayLike) -> State:
        """The state that one observation or a batch shows, with the lane as the last axis."""
        fields = self._read(observation)
        elapsed = fields["elapsed"]
        seen = DemandSeen(
            last=fields["demand"],
            at_most=np.rint(fields["cdf"] * elapsed).astype(np.int32),
            total=fields["mean"] * elapsed,
            total_of_squares=(fields["deviation"] ** 2 + fields["mean"] ** 2) * elapsed,
        )
        stock = {name: fields[name] for name in self._stock_shapes}
        return self.start(1)._replace(elapsed=elapsed, demand=seen, **stock)


def of_one_lane(values: Array) -> Any:
    """The first lane of `[lane, ...]`: a Python number, or an array."""
    if values.ndim == 1:
        return values[0].item()
    return values[0].copy()


def checked_pmfs(pmfs: ArrayLike, max_demand: int) -> Reals:
    """What `solve` was given, as its compiled loops need it."""
    table = np.array(pmfs, np.float64, order="C")
    if table.ndim != 2 or table.shape[1] != max_demand + 1:
        raise ValueError(f"pmfs must have shape (rows, {max_demand + 1}), got {table.shape}")
    totals = table.sum(1, keepdims=True)
    if not ((table >= 0).all() and (abs(totals - 1) < 1e-6).all()):
        raise ValueError("each row of pmfs must be probabilities that sum to 1")
    return table
