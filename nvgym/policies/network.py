"""The weights of a trained agent, and what it was trained on."""

from dataclasses import dataclass
from typing import Any

from nvgym.arrays import Singles
from nvgym.inventory.problem import Problem
from nvgym.pickled import Pickled

OBSERVATION = "observation"  # What an mlp reads in place of features.
FORECASTING = "forecasting-3"  # What `adaptive` reads. Other inputs would take another name.


@dataclass(frozen=True, eq=False)
class Network(Pickled):
    """What a saved agent holds."""

    features: str  # The name of what it reads: a key of `FEATURE_SETS`, or one above.
    weights: dict[str, Singles]  # `layers.N.weight` and `.bias`, and `lstm.*` if recurrent.
    trained_on: dict[str, Any]  # The problem, as `describe_problem` gives it.
    activations: tuple[str, ...] = ()  # An mlp's, after each layer.

    @property
    def layers(self) -> list[tuple[Singles, Singles]]:
        """Each layer's weight and bias."""
        count = sum(name.startswith("layers.") for name in self.weights) // 2
        return [
            (self.weights[f"layers.{index}.weight"], self.weights[f"layers.{index}.bias"])
            for index in range(count)
        ]

    @property
    def context_size(self) -> int:
        """The size of the LSTM, whose output joins every level's features; 0 without one."""
        if "lstm.bias_ih_l0" not in self.weights:
            return 0
        return self.weights["lstm.weight_hh_l0"].shape[1]

    def check_same(self, problem: Problem, names: list[str]) -> None:
        """Refuse a problem that differs in these settings from the one trained on."""
        trained_on = Problem(**self.trained_on)
        for name in names:
            if getattr(trained_on, name) != getattr(problem, name):
                raise ValueError(
                    f"it was trained with {name}={getattr(trained_on, name)!r}, and this env has "
                    f"{name}={getattr(problem, name)!r}"
                )
