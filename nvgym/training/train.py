"""`train`: from the arguments to a folder that holds an agent. Importable without PyTorch."""

import json
import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.agents.learned import learned_agent
from nvgym.agents.network import Network
from nvgym.agents.registry import build, find_maker
from nvgym.agents.stable_baselines import require
from nvgym.demand.history import MISSING, History
from nvgym.inventory.problem import REWARDS, Problem, check_horizon
from nvgym.sales import read_history
from nvgym.setting import parse_setting
from nvgym.storage.files import as_folder, read_record, write_record
from nvgym.storage.folder import RESULT, RUN, locked
from nvgym.storage.identity import Identity
from nvgym.training.judges import HistoryJudge, SimulationJudge, early_periods
from nvgym.training.recipe import ALGORITHMS, DEFAULT_STEPS, Recipe
from nvgym.training.result import Training

MAX_SEEDS = 100
TRAINING_SHARE = 0.7  # Of a history's periods.
HISTORY_LEVELS, HISTORY_HORIZON = 32, 200  # The most that an episode of a history has by default.


def train(
    out: str | os.PathLike[str],
    *,
    algo: str = "ppo",
    steps: int | None = None,
    seed: int = 0,
    seeds: int = 1,
    horizon: int | None = None,
    reward: str = "expected_regret",
    vary: bool = False,
    widen: float = 0.0,
    init: str | os.PathLike[str] | None = None,
    history: Any = None,
    train_periods: int | None = None,
    hyperparameters: Mapping[str, Any] | None = None,
    tensorboard: bool = False,
    policy: str | None = None,
    **env_arguments: Any,
) -> Training:
    """Train an agent with Stable-Baselines3 and save it in `out`. The same call resumes a run.

    Args:
        seeds: train this many, from `seed` up. `out` gets the best by validation.
        vary: draw a cost ratio, a bound up to `max_demand` and a horizon for each episode.
        widen: from 0 to 1, how much shifted, spiky, gamma and drifting demand to mix in.
        init: a learned agent whose weights to start from.
        history: a `History` or a sales file to train on, in place of `demand`.
        train_periods: how many of its periods to train on. The rest are the test.
        hyperparameters: the algorithm's own, and `n_envs`, `hidden` and `lstm_size`.
    """
    folder, seed = as_folder("out", out), checks.seed(seed)
    count = checks.whole_number("seeds", seeds, 1, MAX_SEEDS)
    if not isinstance(hyperparameters, Mapping | None):
        raise TypeError(f"hyperparameters must be a dict, got {checks.shown(hyperparameters)}")
    if history is None and isinstance(env_arguments.get("demand"), History):
        history = env_arguments.pop("demand")
    policy = checks.one_of("policy", policy or "levels", DEFAULT_STEPS)
    if history is not None:
        history = history if isinstance(history, History) else read_history(history)
        train_periods, horizon = _use_history(
            history, train_periods, horizon, policy, env_arguments
        )
        reward = reward if policy == "levels" else "cost"
    elif train_periods is not None:
        raise ValueError("train_periods needs a history, and none was given")
    setting = parse_setting(**env_arguments)
    problem, demand = setting.problem, setting.demand
    recipe = Recipe(
        problem=problem,
        demand=demand,
        horizon=check_horizon(problem, 100 if horizon is None else horizon),
        reward=checks.one_of("reward", reward, REWARDS),
        algo=checks.one_of("algo", algo, ALGORITHMS),
        steps=DEFAULT_STEPS[policy][algo] if steps is None else steps,
        vary=checks.flag("vary", vary),
        widen=checks.real_number("widen", widen, "a number from 0 to 1"),
        overrides=hyperparameters or {},
        init=None if init is None else _network_of(init, problem),
        policy=policy,
        env_arguments=env_arguments,
    )
    for package in ("stable_baselines3", "sb3_contrib", *["tensorboard"] * tensorboard):
        require(package, "train")
    judge = (
        SimulationJudge(recipe, env_arguments, seed)
        if train_periods is None
        else HistoryJudge(history, train_periods, recipe, seed)
    )
    settings = recipe.settings() | {"seed": seed, "seeds": count, "train_periods": train_periods}
    return _run(folder, recipe, judge, settings, tensorboard)


def _network_of(init: Any, problem: Problem) -> Network:
    agent = build(init, find_maker(init), problem, 0)
    if not isinstance(getattr(agent, "network", None), Network):
        raise ValueError(f"init must be a learned agent, got {checks.shown(init)}")
    return agent.network


def _use_history(
    history: History,
    train_periods: int | None,
    horizon: int | None,
    policy: str,
    env_arguments: dict[str, Any],
) -> tuple[int, int]:
    """Put the early periods in `env_arguments`. Returns their number and an episode's length."""
    for name in ("demand", "max_demand", "initial_inventory"):
        if env_arguments.get(name) is not None:
            raise ValueError(f"{name} must be left out with a history, got {env_arguments[name]!r}")
    total = len(history.periods)
    if total < 3:
        raise ValueError(f"history must have at least 3 periods to train and test on, got {total}")
    split = round(TRAINING_SHARE * total) if train_periods is None else train_periods
    early = early_periods(history, checks.whole_number("train_periods", split, 2, total - 1))
    known = (early.sales != MISSING).sum(1)
    if horizon is None:  # Long enough to be useful, and short enough for most items to have.
        horizon = min(int(np.quantile(known, 0.25)), HISTORY_HORIZON)
    # An mlp's observation must have room for the test's demand too.
    bound = min(early.sales.max(), HISTORY_LEVELS) if policy == "levels" else history.sales.max()
    env_arguments |= {"demand": early, "max_demand": max(bound, 1)}
    return split, checks.whole_number("horizon", horizon, 1, int(known.max()))


def _run(
    folder: Path, recipe: Recipe, judge: Any, settings: dict[str, Any], tensorboard: bool
) -> Training:
    from nvgym.training import learner, loop

    model = learner.build_model(recipe, 0)  # Refuses bad hyperparameters before writing.
    identity = json.loads(json.dumps({"settings": settings, "demand": _digest(recipe)}))
    seeds = range(settings["seed"], settings["seed"] + settings["seeds"])
    places = {seed: folder / f"seed-{seed}" if len(seeds) > 1 else folder for seed in seeds}
    _check_folder(folder, identity)
    references = judge.references()
    with locked(folder):
        _check_folder(folder, identity)
        write_record(folder / RUN, "train", identity)
        done = {
            seed: loop.train_seed(recipe, seed, place, judge.validate, tensorboard)
            for seed, place in places.items()
        }
        best = min(seeds, key=lambda seed: min(regret for _, regret in done[seed].curve))
        loop.save_agent(folder, recipe, best, done[best], model)
        names = {seed: f"seed {seed}" if len(seeds) > 1 else "trained" for seed in seeds}
        networks = {names[seed]: loop.best_network(recipe, done[seed], model) for seed in seeds}
        test = judge.test(
            {name: partial(learned_agent, network=each) for name, each in networks.items()}
        )
        result = Training(
            settings=identity["settings"],
            seconds=sum(each.seconds for each in done.values()),
            env_seconds=sum(each.env_seconds for each in done.values()),
            seeds={seed: test.agents[name].regret for seed, name in names.items()},
            test=test,
            curves={seed: each.curve for seed, each in done.items()},
            references=references,
        )
        write_record(folder / RESULT, "train", result.to_dict())
    return result


def _digest(recipe: Recipe) -> str | None:
    """Of demand that its label does not pin down: a history or a function."""
    demand = recipe.demand
    if demand.history is not None:
        return Identity(demand.history.sales).digest
    if demand.function is not None:
        return Identity(demand.draw(np.arange(4, dtype=np.uint64), 0.5).round(9)).digest
    return None


def _check_folder(folder: Path, identity: dict[str, Any]) -> None:
    advice = "choose another folder, or delete this one"
    if not (folder / RUN).exists():
        if any(not each.name.startswith(".") for each in folder.glob("*")):
            raise ValueError(
                f"out {str(folder)!r} holds other files: choose an empty or new folder"
            )
        return
    saved = read_record(folder / RUN)
    there = {"command": saved["command"]} | saved["settings"] | {"data": saved.get("demand")}
    here = {"command": "train"} | identity["settings"] | {"data": identity["demand"]}
    for key, value in here.items():
        if there.get(key, value) != value:  # A setting that a later version adds is no difference.
            raise ValueError(
                f"out {str(folder)!r} holds a different run ({key} {checks.shown(there[key])} "
                f"there, {checks.shown(value)} here): {advice}"
            )
