"""The registered ids. This runs on `import nvgym`, so it imports Gymnasium and nothing else."""

from typing import Any

import gymnasium as gym

_PRESET = {"holding_cost": 1.0, "shortage_cost": 9.0, "horizon": 200}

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


def register() -> None:
    for env_id, arguments in ENV_IDS.items():
        if env_id not in gym.registry:
            gym.register(
                env_id,
                entry_point="nvgym:NewsvendorEnv",
                vector_entry_point="nvgym:NewsvendorVectorEnv",
                kwargs=arguments,
                # The env checks every call itself, so these wrappers would only cost time.
                order_enforce=False,
                disable_env_checker=True,
            )
