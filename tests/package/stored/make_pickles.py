"""Pickles one of each thing with the installed release: `python make_pickles.py FILE.zip`.

Beside each pickle is what `observed` then gave, which every later release must give too. Release
2 pickled the paths of some source files, and those folders' names were overwritten afterwards.
"""

import json
import pickle
import sys
import tempfile
import warnings
import zipfile

import gymnasium as gym
import numpy as np
import pandas as pd

import nvgym

ID = "NonperishableNewsvendor-v0"


def observed(thing):
    """What a user would see of it next, as JSON."""
    if isinstance(thing, dict):  # An agent, with the observation and the state for its next call.
        action, _ = thing["agent"].predict(thing["observation"], thing["state"])
        return int(action)
    if isinstance(thing, gym.Env | gym.vector.VectorEnv):
        return _played(thing, 14)
    if isinstance(thing, nvgym.Problem):
        return vars(thing)
    if isinstance(thing, nvgym.History):
        return [thing.items, thing.periods, thing.sales.tolist(), thing.notes]
    figures = thing.to_dict()
    if hasattr(thing, "by_item"):
        agent, item = next(iter(thing.agents)), thing.history.items[0]
        tables = thing.by_item(), thing.by_period(agent), thing.by_period(None, item)
        figures["tables"] = dict(enumerate(json.loads(each.to_json()) for each in tables))
    elif hasattr(thing, "warnings"):
        figures["table"] = json.loads(thing.to_frame().to_json())
    return figures


def _played(env, periods):
    rows, lanes = [], getattr(env, "num_envs", None)
    for period in range(periods):
        action = 3 + period % 4
        observation, reward, _, ended, _ = env.step(np.full(lanes, action) if lanes else action)
        rows.append([*np.ravel(observation).tolist(), *np.ravel(reward).tolist()])
        if not lanes and ended:
            env.reset()
    return rows


def things(release):
    days = tuple(f"2024-01-{day:02}" for day in range(1, 21))
    history = nvgym.History(("a", "b"), days, np.random.default_rng(0).poisson(3, (2, 20)))
    yield "problem", nvgym.Problem(lead_time=2, max_demand=6)
    yield "history", history

    envs = {
        "prior": {},
        "censored": {"feedback": "sales", "demand": "mixed"},
        "lost-sales": {"demand": [0.2, 0.3, 0.5], "lead_time": 1, "lost_sales": True},
        "realized": {"fixed_cost": 4.0, "lead_time": 1, "reward": "realized_regret"},
        "recorded": {"demand": history, "reward": "cost"},
        "replay": {"render_mode": "ansi", "reward": "cost"},
    }
    if release > 1:
        envs |= {
            "changing": {"demand": "changing", "lead_time": 1},
            "table": {"demand": [[0.5, 0.5], [0.1, 0.9]]},
            "perishable": {"demand": "poisson:1", "shelf_life": 2, "waste_cost": 1.0},
            "late": {"demand": "poisson:2", "lead_time": 1, "actual_lead_time": {1: 0.5, 2: 0.4}},
        }
    if release > 2:
        envs["walk"] = {"demand": "changing"}
        envs["features"] = {"demand": "promotions", "max_demand": 10}
        envs["review"] = envs["features"] | {"lead_time": 1, "review_period": 3}
    for name, arguments in envs.items():
        env = gym.make(ID, horizon=12, **{"max_demand": 6} | arguments)
        env.reset(seed=1, options={"demands": [1, 4, 0, 2, 5, 3, 3]} if name == "replay" else None)
        _played(env, 4)
        yield f"env-{name}", env
    later_vectors = ["features", "walk"] if release > 2 else []
    for name in ("prior", "recorded", *["changing"] * (release > 1), *later_vectors):
        env = gym.make_vec(ID, 3, horizon=12, **{"max_demand": 6} | envs[name])
        env.reset(seed=1)
        _played(env, 4)
        yield f"vector-{name}", env

    small = {"horizon": 9, "max_demand": 6}
    yield "compare", nvgym.compare(["newsvendor", "sa"], distributions=4, paths=2, **small)
    yield "solve", nvgym.solve([0.2, 0.3, 0.5], lead_time=1, lost_sales=True)
    yield "worst-case", nvgym.worst_case("sa", budget=2000, **small)
    yield "reproduce", nvgym.reproduce(1, quick=True)
    stock = {"stock": {"a": 2, "b": 0}}
    yield "backtest", nvgym.backtest(history, ["newsvendor", "sa"], **stock)
    if release > 1:
        yield "order", nvgym.order(history, agent="newsvendor", **stock)
    if release > 2:
        costs = {"a": {"supplier": "North", "unit_cost": 2.5}, "b": {"supplier": "South"}}
        items = pd.DataFrame.from_dict(costs, orient="index").rename_axis("item").reset_index()
        yield "order-suppliers", nvgym.order(history, "sa", items=items, lead_time=2, **stock)

    agents = {name: (name, {}) for name in ("sa", "fixed:4", "discounted", "ppo", "generalist")}
    agents |= {"s-S": ("s-S", {"fixed_cost": 4.0}), "oracle": ("oracle", {})}
    with tempfile.TemporaryDirectory() as folder:
        sizes = {"n_envs": 32, "batch_size": 128, "hidden": [4]}
        policy = {"policy": "mlp"} if release > 1 else {}
        trained = nvgym.train(folder, steps=512, hyperparameters=sizes, **policy, **small)
        curves = trained.test.curves
        curves.update({name: each[:4].copy() for name, each in curves.items()})  # To be small.
        yield "train", trained
        agents["trained"] = folder, {}
        if release > 1:
            agents |= {"forecast": ("forecast", {"shelf_life": 2}), "adaptive": ("adaptive", {})}
        if release > 2:
            names = "newsvendor bayes up-and-down window cup maxcosd linear spreadsheet random"
            agents |= {name: (name, {}) for name in names.split()}
            agents |= {name: (name, {"feedback": "sales"}) for name in ("thompson", "kaplan-meier")}
            lost = {"lead_time": 1, "lost_sales": True, "demand": "poisson:2"}
            agents |= {name: (name, lost) for name in ("base-stock", "capped-base-stock")}
        for name, (given, arguments) in agents.items():
            env = gym.make(ID, **small, **arguments)
            agent, state = nvgym.make_agent(given, env, seed=0), None
            observation, _ = env.reset(seed=1)
            for _ in range(4):
                action, state = agent.predict(observation, state)
                observation, *_ = env.step(action)
            yield f"agent-{name}", {"agent": agent, "observation": observation, "state": state}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with zipfile.ZipFile(sys.argv[1], "w", zipfile.ZIP_LZMA) as archive:
        for name, thing in things(int(nvgym.__version__.split(".")[0])):
            archive.writestr(f"{name}.pickle", pickle.dumps(thing))
            archive.writestr(f"{name}.json", json.dumps(observed(thing)))
