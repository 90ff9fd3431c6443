"""A network that reads the env's own observation, as Stable-Baselines3's `MlpPolicy` does."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from nvgym.agents.foreign.adapted import OrdersUnits
from nvgym.agents.interface import interface_of
from nvgym.arrays import Singles
from nvgym.models.setting import AnyProblem, problem_from
from nvgym.pickled import Pickled
from nvgym.policies.network import Network
from nvgym.threads import one_blas_thread

ACTIVATIONS: dict[str, Callable[[Singles], Singles]] = {
    "tanh": np.tanh,
    "relu": lambda values: np.maximum(values, 0),
    "hardtanh+tanh": lambda values: np.tanh(values.clip(-2, 2)),  # SAC's output with `use_sde`.
    "none": np.asarray,
}


class MlpAgent(Pickled):
    """Takes the network's likeliest action, in NumPy.

    It plays any env whose observation and actions are laid out as its own were. One that names
    targets does so under any `action`.
    """

    def __init__(self, problem: AnyProblem, seed: int | None = None, *, network: Network) -> None:
        self.problem = problem
        self.network = network
        trained_on = problem_from(**network.trained_on)
        self._trained_on = trained_on
        if type(trained_on) is not type(problem):
            raise ValueError(f"it was trained on {_title(trained_on)}, not {_title(problem)}")
        if trained_on.action == "order" and problem.action != "order":
            raise OrdersUnits

        changes = ", ".join(_changes(trained_on, problem))
        here = replace(problem, action=trained_on.action)
        if interface_of(trained_on).layout() != interface_of(here).layout():
            raise ValueError(
                f"it was trained with {changes}, so this env's observation or actions are laid out "
                "otherwise"
            )
        self._remarks = []
        if changes:
            self._remarks.append(f"was trained with {changes}")

    def predict(
        self,
        observation: ArrayLike,
        state: Singles | None = None,
        episode_start: ArrayLike | None = None,
        deterministic: bool = True,
    ) -> tuple[Any, Singles | None]:
        """The action for one observation or a batch, and the LSTM's state if there is one."""
        interface = interface_of(self.problem)
        batch = interface.as_batch(observation)
        values = batch
        layers = zip(self.network.layers, self.network.activations, strict=True)
        with one_blas_thread():
            if self.network.context_size:
                state = self._step_lstm(batch, state)
                values, _ = state
            for (weight, bias), activation in layers:
                values = ACTIVATIONS[activation](values @ weight.T + bias)

        actions = _likeliest(values, self._trained_on.action_space)
        if self.problem.action != self._trained_on.action:
            targets = interface_of(self._trained_on).read_actions(actions, len(batch))
            actions = interface.write_actions(targets, batch)
        if np.ndim(observation) == 1:
            return actions[0], state
        return actions, state

    def _step_lstm(self, inputs: Singles, state: Any) -> Singles:
        """The LSTM's output and its cell, each `[lane, unit]`. Both start an episode at 0."""
        from scipy.special import expit  # Slow to import, and only an LSTM needs it.

        weights = self.network.weights
        shape = (2, len(inputs), self.network.context_size)
        under_way = ~interface_of(self.problem).is_start(inputs)
        if not under_way.any():
            state = np.zeros(shape, np.float32)
        if np.shape(state) != shape:
            raise ValueError(
                "a recurrent agent needs the state that predict returned last period: call it "
                "as `action, state = agent.predict(observation, state)`"
            )
        output, cell = state * under_way[:, None]
        gates = inputs @ weights["lstm.weight_ih_l0"].T + weights["lstm.bias_ih_l0"]
        gates += output @ weights["lstm.weight_hh_l0"].T + weights["lstm.bias_hh_l0"]
        admit, forget, candidate, emit = np.split(gates, 4, axis=1)  # PyTorch's order.
        cell = expit(forget) * cell + expit(admit) * np.tanh(candidate)
        return np.stack([expit(emit) * np.tanh(cell), cell])


def output_count(space: spaces.Space[Any]) -> int:
    """How many outputs a network needs for these actions."""
    if isinstance(space, spaces.Discrete):
        return int(space.n)
    if isinstance(space, spaces.MultiDiscrete):
        return int(space.nvec.sum())
    return spaces.flatdim(space)


def _likeliest(outputs: Singles, space: spaces.Space[Any]) -> NDArray[Any]:
    """A continuous action is its output. A discrete one, or part of one, has an output a value."""
    if isinstance(space, spaces.Discrete):
        return outputs.argmax(1)
    if isinstance(space, spaces.MultiDiscrete):
        parts = np.split(outputs, space.nvec.cumsum()[:-1], axis=1)
        return np.column_stack([part.argmax(1) for part in parts])
    return outputs.clip(-1, 1)


def _changes(trained_on: AnyProblem, problem: AnyProblem) -> list[str]:
    changes = []
    for field in fields(problem):
        there = getattr(trained_on, field.name)
        here = getattr(problem, field.name)
        if there != here and field.name not in ("action", "initial_inventory"):
            changes.append(f"{field.name}={there!r} (here {here!r})")
    return changes


def _title(problem: AnyProblem) -> str:
    return getattr(problem, "title", "a single item")
