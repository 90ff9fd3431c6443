"""A function from observations to actions, or a PyTorch module, as an agent."""

import copy
import inspect
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from nvgym.models.setting import AnyProblem

AS_AGENT_HINT = (
    "If it is a function or a PyTorch module from observations to actions, pass it as "
    "nvgym.as_agent(it)"
)

# What the first parameter of a function is usually called, by what it takes.
_OBSERVATIONS = ("observation", "observations", "obs", "ob", "o", "state", "states", "x", "batch")
_PROBLEMS = ("problem", "env", "seed")


class FunctionAgent:
    """Gives a function the `predict` of an agent."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function = function

    def predict(self, observation: Any) -> tuple[Any, None]:
        if is_module(self.function):
            return _run_module(self.function, observation), None
        action = self.function(observation)
        if hasattr(action, "detach"):  # A PyTorch tensor.
            action = action.detach().cpu().numpy()
        return action, None


class FunctionMaker:
    """The maker for a callable that was given to `as_agent`.

    A function may also be a `factory`, which is called with the problem and returns an agent.
    """

    def __init__(self, function: Callable[..., Any], factory: Callable[..., Any]) -> None:
        self.function = function
        self._factory = factory

    def __call__(self, problem: AnyProblem, seed: int | None = None) -> Any:
        first = _first_parameter(self.function)
        if is_module(self.function) or first in _OBSERVATIONS:
            return self._as_policy()
        if first is None or first in _PROBLEMS:
            return self._factory(problem, seed)
        # Its parameter's name does not tell, so see what it makes of a problem.
        try:
            built = self._factory(problem, seed)
        except (TypeError, AttributeError, IndexError):
            return self._as_policy()
        if hasattr(built, "predict"):
            return built
        return self._as_policy()

    def _as_policy(self) -> FunctionAgent:
        function = copy.deepcopy(self.function)  # An object may learn. A function stays itself.
        if is_module(function):
            function.eval()  # type: ignore[attr-defined]
        return FunctionAgent(function)


def is_module(thing: object) -> bool:
    torch = sys.modules.get("torch")  # Whoever has a module has imported it.
    return torch is not None and isinstance(thing, torch.nn.Module)


def takes_observations(function: Callable[..., Any]) -> bool:
    """Whether it surely does, and so is no factory of agents."""
    if isinstance(function, type):
        return False
    return is_module(function) or (_first_parameter(function) or "").startswith("obs")


def _first_parameter(function: Callable[..., Any]) -> str | None:
    return next(iter(inspect.signature(function).parameters), None)


def _run_module(module: Any, observation: Any) -> Any:
    torch = sys.modules["torch"]
    inputs = torch.as_tensor(np.array(observation))
    weights = next(module.parameters(), None)
    if weights is not None:
        inputs = inputs.to(weights)  # Their device, and their precision.
    with torch.no_grad():
        actions = module(inputs)
    if not isinstance(actions, torch.Tensor):
        raise TypeError(
            f"a PyTorch module must return a tensor of actions, got {type(actions).__name__}: "
            "give nvgym.as_agent a function that picks the actions from its output"
        )
    return actions.cpu().numpy()
