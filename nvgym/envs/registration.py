"""The registered ids. This runs on `import nvgym`, so it imports Gymnasium and nothing else."""

from typing import Any

import gymnasium as gym

_PRESET = {"holding_cost": 1.0, "shortage_cost": 9.0, "horizon": 200}

# Each id, with the arguments that it comes with.
ENV_IDS: dict[str, dict[str, Any]] = {
    "NonperishableNewsvendor-v0": {},
    "CensoredNewsvendor-v0": _PRESET | {"feedback": "sales"},
    "LeadTimeNewsvendor-v0": _PRESET | {"lead_time": 2},
    "FixedCostNewsvendor-v0": _PRESET | {"fixed_cost": 64.0},
    "ChangingNewsvendor-v0": _PRESET | {"demand": "changing", "max_demand": 50, "horizon": 365},
    "PerishableNewsvendor-v0": {
        "demand": "poisson:4",
        "shelf_life": 3,
        "issue": "lifo",
        "lead_time": 1,
        "holding_cost": 0.0,
        "shortage_cost": 100.0,
        "waste_cost": 100.0,
        "horizon": 1000,
    },
    "ContextualNewsvendor-v0": _PRESET | {"demand": "promotions", "horizon": 365},
}

# The same for the supply networks. `model` says which rules the other arguments belong to.
NETWORK_IDS: dict[str, dict[str, Any]] = {
    "SerialNewsvendor-v0": {"model": "serial", "horizon": 100},
    "DualSourcingNewsvendor-v0": {"model": "two-suppliers", "horizon": 100},
}

ALL_IDS = ENV_IDS | NETWORK_IDS


def register() -> None:
    for env_id, arguments in ENV_IDS.items():
        _register(env_id, arguments, "nvgym:NewsvendorEnv", "nvgym:NewsvendorVectorEnv")
    for env_id, arguments in NETWORK_IDS.items():
        _register(env_id, arguments, "nvgym:NetworkEnv", "nvgym:NetworkVectorEnv")


def _register(env_id: str, arguments: dict[str, Any], single: str, vector: str) -> None:
    if env_id in gym.registry:
        return
    gym.register(
        env_id,
        entry_point=single,
        vector_entry_point=vector,
        kwargs=arguments,
        # The env checks every call itself, so these wrappers would only cost time.
        order_enforce=False,
        disable_env_checker=True,
    )
