"""The two shorthands for an env's arguments: an id to start from, and a critical ratio."""

from typing import Any

from nvgym import checks
from nvgym.envs.registration import ENV_IDS
from nvgym.inventory.options import OPTIONS
from nvgym.inventory.problem import costs_at

_COSTS = ("holding_cost", "shortage_cost")
_BOTH_COSTS = "beta sets both costs: leave out holding_cost and shortage_cost"


def with_shorthands(
    arguments: dict[str, Any], beta: float | None = None, env_id: str | None = None
) -> dict[str, Any]:
    """The id's arguments, overridden by those given and by the costs of `beta`."""
    preset = {} if env_id is None else ENV_IDS[checks.one_of("env_id", env_id, ENV_IDS)]
    if beta is not None and arguments.keys() & set(_COSTS):
        raise ValueError(_BOTH_COSTS)
    return with_beta(preset | arguments, beta)


def with_beta(arguments: dict[str, Any], beta: float | None) -> dict[str, Any]:
    """`beta` replaces the costs that an id comes with, which `gym.make` passes like any others."""
    if beta is None:
        return arguments
    if _costs_in(arguments) not in map(_costs_in, ENV_IDS.values()):
        raise ValueError(_BOTH_COSTS)
    return arguments | costs_at(OPTIONS["beta"].checked(beta))


def _costs_in(arguments: dict[str, Any]) -> list[Any]:
    return [arguments.get(name, OPTIONS[name].default) for name in _COSTS]
