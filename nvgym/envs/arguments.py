"""The two shorthands for an env's arguments: an id to start from, and a critical ratio."""

from typing import Any

from nvgym import checks
from nvgym.envs.registration import ENV_IDS


def with_shorthands(
    arguments: dict[str, Any], beta: float | None = None, env_id: str | None = None
) -> dict[str, Any]:
    """The id's arguments, overridden by those given and by the costs of `beta`."""
    preset = {} if env_id is None else ENV_IDS[checks.one_of("env_id", env_id, ENV_IDS)]
    if beta is None:
        return preset | arguments
    from nvgym.inventory.problem import costs_at

    if arguments.keys() & {"holding_cost", "shortage_cost"}:
        raise ValueError("beta sets both costs: leave out holding_cost and shortage_cost")
    return preset | arguments | costs_at(checks.fraction("beta", beta))
