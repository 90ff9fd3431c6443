"""Builds an agent from a class, from a function that returns one, or as a copy of one."""

import copy
import inspect
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from nvgym.agents.base import Agent
from nvgym.agents.foreign.functions import AS_AGENT_HINT, takes_observations
from nvgym.agents.foreign.stable_baselines import check_fit
from nvgym.models.setting import AnyProblem


@lru_cache(maxsize=1)
def _signature_of_class(kind: type, initialiser: Any) -> inspect.Signature:
    """A study builds an agent for each path. `initialiser` is a key too, in case it changes."""
    return inspect.signature(kind)


def construct(
    factory: Callable[..., Any],
    arguments: tuple[Any, ...],
    problem: AnyProblem,
    seed: int | None,
    **options: Any,
) -> Any:
    """Call a class or function with the problem and the seed, where it takes them.

    `arguments` holds any number that followed a colon, as in `fixed:7`.
    """
    name = getattr(factory, "__name__", type(factory).__name__)
    if takes_observations(factory):
        raise TypeError(f"agent {name!r} has no predict method. {AS_AGENT_HINT}")
    if isinstance(factory, type):
        signature = _signature_of_class(factory, vars(factory).get("__init__"))
    else:
        signature = inspect.signature(factory)
    leading = []
    if _takes_problem(signature):
        leading.append(problem)
    if "seed" in signature.parameters:
        options["seed"] = seed
    if arguments:  # It sets the first parameter after the problem and the seed.
        later = list(signature.parameters)[len(leading) :]
        free = [parameter for parameter in later if parameter != "seed"]
        if not free:
            raise ValueError("it takes no value after a colon")
        options[free[0]] = arguments[0]
    try:
        signature.bind(*leading, **options)
    except TypeError as error:
        raise TypeError(f"agent {name!r} could not be built: {error}") from None

    try:
        return factory(*leading, **options)
    except (TypeError, AttributeError, IndexError) as error:
        if isinstance(factory, type) or type(problem).__name__ not in str(error):
            raise
        raise TypeError(
            f"agent {name!r} was called with the problem, to build an agent, and failed: {error}. "
            f"{AS_AGENT_HINT}"
        ) from error


def _takes_problem(signature: inspect.Signature) -> bool:
    """Whether the first parameter is for the problem: it says so, or it has no default."""
    first = next(iter(signature.parameters.values()), None)
    if first is None or first.name == "seed" or first.kind is first.VAR_KEYWORD:
        return False
    return first.default is first.empty or first.name in ("problem", "env")


def copy_of(agent: Any, problem: AnyProblem, seed: int | None) -> Any:
    """A copy of an agent that was built already, if it was built for this problem."""
    if isinstance(agent, Agent) and agent.problem != problem:
        raise ValueError(f"it was made for {agent.problem}, and this env has {problem}")
    check_fit(agent, problem)
    return copy.deepcopy(agent)


def unchecked_copy(agent: Any, problem: AnyProblem, seed: int | None) -> Any:
    return copy.deepcopy(agent)
