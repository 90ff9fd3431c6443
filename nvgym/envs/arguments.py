"""The shorthand `beta`, which stands for both costs."""

from typing import Any

from nvgym.envs.registration import ENV_IDS
from nvgym.inventory.options import OPTIONS
from nvgym.inventory.problem import costs_at

_COSTS = ("holding_cost", "shortage_cost")
_BOTH_COSTS = "beta sets both costs: leave out holding_cost and shortage_cost"


def with_beta(arguments: dict[str, Any], beta: float | None) -> dict[str, Any]:
    """An env's arguments with the costs of `beta`, in place of those that an id comes with.

    `gym.make` passes an id's costs like any others, so they are known by their values.
    """
    if beta is None:
        return arguments
    if not any(_costs_in(arguments) == _costs_in(preset) for preset in ENV_IDS.values()):
        raise ValueError(_BOTH_COSTS)
    return arguments | costs_of_beta(beta, given={})


def costs_of_beta(beta: float, given: dict[str, Any]) -> dict[str, float]:
    """The two costs that `beta` stands for. The arguments `given` beside it must have neither."""
    if any(name in given for name in _COSTS):
        raise ValueError(_BOTH_COSTS)
    return costs_at(OPTIONS["beta"].checked(beta))


def _costs_in(arguments: dict[str, Any]) -> list[Any]:
    return [arguments.get(name, OPTIONS[name].default) for name in _COSTS]
