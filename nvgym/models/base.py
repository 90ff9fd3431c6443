"""What every model answers: how an episode starts, a period, the observation and the regret.

A model is a frozen dataclass of its rules, so it can be a static argument of a compiled function.
Its methods are pure functions on arrays, and `xp` is `numpy` or `jax.numpy`. The last axis of every
array of a state, an action, a draw or an outcome is the lane. A single env has one lane.

One period of any adapter is:

    action, allowed = model.read_action(given, xp)
    after, outcome = model.period(state, action, draws, xp)
    regret = model.regret(truth, row, state, outcome, xp)
    observation = model.observe(after, xp).T

Realized regret needs nothing more. Keep a second state, play `best_action` in it on the same draws,
and subtract its cost.
"""

from types import ModuleType
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from gymnasium import spaces

Array: TypeAlias = Any  # Of NumPy or of JAX.

# Each model has a NamedTuple of arrays of its own for each of these three.
State: TypeAlias = Any  # As a period opens. It has `elapsed`, and nothing of the truth.
Outcome: TypeAlias = Any  # Of one period. It has `cost`, and each of the model's `info_keys`.
# What is hidden from agents, for a pool of distributions. The first axis of every table is the
# distribution, so pools can be joined, and a lane holds only the number of its row. It has at least
# `pmf`, as `[row, demand]`, and `optimal_cost`, as `[row]`.
Truth: TypeAlias = Any


class Draws(NamedTuple):
    """What chance decides in one period. A model reads only those that it has."""

    demand: Array
    lead_time: Array = None  # Of the period's order.
    features: Array = None  # Those that come into view as the period ends.


class Model(Protocol):
    """The rules of one kind of inventory system."""

    @property
    def info_keys(self) -> tuple[str, ...]:
        """The fields of an outcome that go into `info`, beside the regret."""

    @property
    def observation_space(self) -> spaces.Box:
        """That of one lane."""

    @property
    def action_space(self) -> spaces.Space[Any]:
        """That of one lane."""

    def start(self, lanes: int, xp: ModuleType = np) -> State:
        """The state before period 1."""

    def read_action(self, given: Array, xp: ModuleType = np) -> tuple[Array, Array]:
        """An element of `action_space` for each lane, as the whole numbers that `period` takes.

        The second result says for each lane whether its action was in the space. If it was not,
        the numbers are still safe to play.
        """

    def period(
        self, state: State, action: Array, draws: Draws, xp: ModuleType = np
    ) -> tuple[State, Outcome]:
        """Play one period."""

    def observe(self, state: State, xp: ModuleType = np) -> Array:
        """What the agent sees, as `[field, lane]` in `float32`."""

    def regret(
        self, truth: Truth, row: Array, state: State, outcome: Outcome, xp: ModuleType = np
    ) -> Array:
        """The expected regret of the period that opened in `state`."""

    def best_action(self, truth: Truth, row: Array, state: State, xp: ModuleType = np) -> Array:
        """The action of the policy that regret is measured against, as `period` takes it."""
