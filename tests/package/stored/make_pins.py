"""Records the digits of the installed release: `python make_pins.py FILE.npz`.

`tests/envs/test_pinned.py` runs these same functions, and every later release must match the file.
"""

import sys
import warnings

import gymnasium as gym
import numpy as np

import nvgym

DEFAULT = "NonperishableNewsvendor-v0"
SMALL = {"max_demand": 8}
LATE = {"demand": "poisson:2", "lead_time": 1, "actual_lead_time": {1: 0.5, 2: 0.4}}

# name -> the id, and its arguments
ENVS = {
    "default": (DEFAULT, {}),
    "censored": ("CensoredNewsvendor-v0", {}),
    "lead-time": ("LeadTimeNewsvendor-v0", {}),
    "fixed-cost": ("FixedCostNewsvendor-v0", {}),
    "changing": ("ChangingNewsvendor-v0", {}),
    "contextual": ("ContextualNewsvendor-v0", {}),
    "perishable": ("PerishableNewsvendor-v0", {}),
    "mixed": (DEFAULT, {"demand": "mixed", "feedback": "indicator", "reward": "realized_regret"}),
    "orders": (DEFAULT, {"action": "order", "lead_time": 1, "review_period": 3} | SMALL),
    "lost-sales": (DEFAULT, {"demand": "poisson:2", "lead_time": 2, "lost_sales": True} | SMALL),
    "late": (DEFAULT, LATE | SMALL),
    "clairvoyant": (DEFAULT, {"demand": "changing", "lead_time": 2, "lost_sales": True} | SMALL),
}

EVERYWHERE = ["newsvendor", "oracle", "forecast", "adaptive", "spreadsheet"]
PLANNERS = ["base-stock", "s-S"]
# name of an env -> the agents that are compared on it
LINEUPS = {
    "default": [
        *EVERYWHERE,
        *PLANNERS,
        *["sa", "up-and-down", "bayes", "discounted", "window", "cup", "maxcosd", "thompson"],
        *["kaplan-meier", "linear", "fixed", "random", "ppo", "generalist"],
    ],
    "censored": [*EVERYWHERE, "thompson", "kaplan-meier", "ppo"],
    "mixed": ["sa", "cup", "maxcosd", "thompson", "kaplan-meier"],
    "lead-time": [*EVERYWHERE, *PLANNERS, "ppo"],
    "fixed-cost": [*EVERYWHERE, *PLANNERS, "ppo"],
    "changing": [*EVERYWHERE, "window", "discounted", "generalist"],
    "contextual": [*EVERYWHERE, "linear"],
    "perishable": [*EVERYWHERE, *PLANNERS, "capped-base-stock", "ppo"],
    "lost-sales": [*EVERYWHERE, *PLANNERS, "capped-base-stock"],
    "late": [*EVERYWHERE, *PLANNERS],
}
INFO_KEYS = ("demand", "order", "inventory", "cost", "regret")


def weighted_sum(values):
    """One number that changes when any entry does, or when two swap places."""
    flat = np.ravel(values).astype(float)
    return flat @ np.arange(1, flat.size + 1)


def summary_of_step(observation, reward, truncated, info):
    values = [observation, reward, truncated]
    values += [info.get(key, 0) for key in INFO_KEYS]
    return [weighted_sum(each) for each in values]


def single_episodes(name):
    """A row for each step of one whole episode, and of the start of the next."""
    env_id, arguments = ENVS[name]
    env = gym.make(env_id, **arguments)
    actions = np.random.default_rng(0)
    observation, _ = env.reset(seed=2015)
    rows = [summary_of_step(observation, 0, False, {})]
    for _ in range(env.unwrapped.horizon + 10):
        action = actions.integers(env.action_space.n)
        observation, reward, _, truncated, info = env.step(action)
        rows.append(summary_of_step(observation, reward, truncated, info))
        if truncated:
            env.reset()
    return np.array(rows)


def vector_episodes(name):
    """The same for 19 lanes, which leaves a part of a processor's vector over."""
    env_id, arguments = ENVS[name]
    envs = gym.make_vec(env_id, 19, **arguments)
    actions = np.random.default_rng(0)
    observations, _ = envs.reset(seed=2015)
    rows = [summary_of_step(observations, 0, False, {})]
    for _ in range(envs.horizon + 10):
        chosen = actions.integers(envs.single_action_space.n, size=19)
        observations, rewards, _, truncated, info = envs.step(chosen)
        rows.append(summary_of_step(observations, rewards, truncated, info))
    return np.array(rows)


def comparison(name):
    """Each agent's figures."""
    env_id, arguments = ENVS[name]
    sizes = {"horizon": 60, "distributions": 5, "paths": 2}
    with warnings.catch_warnings(action="ignore"):
        result = nvgym.compare(LINEUPS[name], env_id=env_id, workers=1, **sizes, **arguments)
    figures = {}
    for agent, row in result.agents.items():
        curves = weighted_sum(result.curves[agent])
        figures[agent] = np.array([row.regret, row.cost, row.fill_rate, row.mean_stock, curves])
    return figures


if __name__ == "__main__":
    pins = {}
    for name in ENVS:
        pins[f"single/{name}"] = single_episodes(name)
        pins[f"vector/{name}"] = vector_episodes(name)
    for name in LINEUPS:
        for agent, figures in comparison(name).items():
            pins[f"compare/{name}/{agent}"] = figures
    np.savez_compressed(sys.argv[1], **pins)
