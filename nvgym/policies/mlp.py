"""A network that reads the env's own observation, as Stable-Baselines3's `MlpPolicy` does."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from nvgym.agents.foreign.adapted import OrdersUnits
from nvgym.arrays import Singles
from nvgym.inventory.actions import from_actions, to_actions
from nvgym.inventory.layout import observation_fields
from nvgym.inventory.problem import Problem
from nvgym.inventory.reading import as_batch, decode
from nvgym.pickled import Pickled
from nvgym.policies.network import Network
from nvgym.threads import one_blas_thread

ACTIVATIONS: dict[str, Any] = {
    "tanh": np.tanh,
    "relu": lambda values: np.maximum(values, 0),
    "hardtanh+tanh": lambda values: np.tanh(values.clip(-2, 2)),  # SAC's output with `use_sde`.
    "none": np.asarray,
}


def _layout(problem: Problem) -> tuple[Any, ...]:
    return observation_fields(problem), problem.action_count, problem.fixed_cost > 0


class MlpAgent(Pickled):
    """Takes the network's likeliest action, in NumPy.

    It plays any env whose observation and actions are laid out as its own were. One that names
    targets does so under any `action`.
    """

    def __init__(self, problem: Problem, seed: int | None = None, *, network: Network) -> None:
        self.problem, self.network = problem, network
        self._trained_on = trained_on = Problem(**network.trained_on)
        if trained_on.action == "order" != problem.action:
            raise OrdersUnits
        changes = [
            f"{name}={value!r} (here {getattr(problem, name)!r})"
            for name, value in vars(trained_on).items()
            if value != getattr(problem, name) and name not in ("action", "initial_inventory")
        ]
        if _layout(trained_on) != _layout(replace(problem, action=trained_on.action)):
            raise ValueError(
                f"it was trained with {', '.join(changes)}, so this env's observation or actions "
                "are laid out otherwise"
            )
        self._remarks = [f"was trained with {', '.join(changes)}"] if changes else []

    def predict(
        self,
        observation: ArrayLike,
        state: Singles | None = None,
        episode_start: ArrayLike | None = None,
        deterministic: bool = True,
    ) -> tuple[Any, Singles | None]:
        """The action for one observation or a batch, and the LSTM's state if there is one."""
        values = batch = as_batch(observation, self.problem)
        layers = zip(self.network.layers, self.network.activations, strict=True)
        with one_blas_thread():
            if self.network.context_size:
                state = self._step_lstm(values, state)
                values = state[0]
            for (weight, bias), activation in layers:
                values = ACTIVATIONS[activation](values @ weight.T + bias)
        # A continuous action is the one output. Discrete ones have an output each.
        actions = values.argmax(1) if values.shape[1] > 1 else values.clip(-1, 1)
        if self.problem.action != self._trained_on.action:
            targets = from_actions(actions, len(batch), self._trained_on)
            actions = to_actions(targets, decode(batch, self.problem), self.problem)
        return actions if np.ndim(observation) == 2 else actions[0], state

    def _step_lstm(self, inputs: Singles, state: Any) -> Singles:
        """`[output or cell, lane, unit]`, which starts at 0 in each episode."""
        weights, shape = self.network.weights, (2, len(inputs), self.network.context_size)
        under_way = inputs[:, observation_fields(self.problem)["elapsed"], None] > 0
        if under_way.any() and np.shape(state) != shape:
            raise ValueError(
                "a recurrent agent needs the state that predict returned last period: call it "
                "as `action, state = agent.predict(observation, state)`"
            )
        output, cell = state * under_way if under_way.any() else np.zeros(shape, np.float32)
        gates = inputs @ weights["lstm.weight_ih_l0"].T + weights["lstm.bias_ih_l0"]
        gates += output @ weights["lstm.weight_hh_l0"].T + weights["lstm.bias_hh_l0"]
        admit, forget, candidate, emit = np.split(gates, 4, axis=1)  # PyTorch's order.
        cell = expit(forget) * cell + expit(admit) * np.tanh(candidate)
        return np.stack([expit(emit) * np.tanh(cell), cell])
