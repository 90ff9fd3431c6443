"""`train`: from the arguments to a folder that holds an agent. Importable without PyTorch."""

import json
import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.agents.foreign.stable_baselines import require
from nvgym.agents.identity import Identity
from nvgym.agents.registry import build, find_maker
from nvgym.demand.history import MISSING, History
from nvgym.demand.process import Demand
from nvgym.evaluation.custom_env import choose_env, setting_of
from nvgym.evaluation.progress import progress_bar
from nvgym.inventory.options import REWARDS
from nvgym.inventory.problem import Problem, check_horizon
from nvgym.planning.reading import read_history
from nvgym.policies.network import Network
from nvgym.setting import parse_setting
from nvgym.storage.files import as_folder, write_record
from nvgym.storage.folder import RESULT, RUN, check_same_run, different_run, locked
from nvgym.training.config import ALGORITHMS, DEFAULT_STEPS, PATHWISE, Config, beyond_levels
from nvgym.training.evaluation import HistoryEvaluation, SimulatedEvaluation, early_periods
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
    beta: float | None = None,
    env_id: str | type | None = None,
    wrap: Callable[[Any], Any] | None = None,
    **env_arguments: Any,
) -> Training:
    """Train an agent and save it in `out`. The same call resumes a run.

    Args:
        out: an empty or new folder. Other commands then take it as an agent.
        algo: Stable-Baselines3's "ppo", "a2c", "dqn", "recurrent-ppo" or "sac", which implies
            `action="continuous"`. Or "pathwise", which trains the network of `adaptive` by
            gradients through the simulator.
        steps: decisions to learn from. The default depends on `policy` and `algo`.
        seed: fixes the training, the validation and the test.
        seeds: train this many, from `seed` up. `out` gets the best by validation.
        horizon: the periods of an episode: 100, or those of `env_id`.
        reward: the env's: "expected_regret", "realized_regret" or "cost".
        vary: draw a cost ratio, a bound up to `max_demand` and a horizon for each episode.
        widen: from 0 to 1, how much spiky, gamma and drifting demand to mix in.
        init: a learned agent whose weights to start from.
        history: a `History` or a sales file to train on, in place of `demand`.
        train_periods: how many of its periods to train on. The rest are the test.
        hyperparameters: the algorithm's own, and `n_envs`, `hidden`, `activation` and `lstm_size`.
        tensorboard: write its logs in `out`.
        policy: "mlp" is Stable-Baselines3's `MlpPolicy` on the registered env, and "mlp-untuned"
            is that with the library's own defaults. "levels" scores each level from designed
            features. It is the default for the settings that it supports, and "mlp" for the rest.
        beta: short for `holding_cost=10 * (1 - beta)` and `shortage_cost=10 * beta`.
        env_id, wrap: as for `compare`. With code of your own, the policy is "mlp".
        env_arguments: those of `gym.make`.
    """
    folder, seed = as_folder("out", out), checks.seed(seed)
    count = checks.whole_number("seeds", seeds, 1, MAX_SEEDS)
    if not isinstance(hyperparameters, Mapping | None):
        raise TypeError(f"hyperparameters must be a dict, got {checks.shown(hyperparameters)}")
    arguments, custom = choose_env(env_arguments, beta, env_id, wrap)
    usual_reward = arguments.pop("reward", reward)
    reward = usual_reward if reward == REWARDS[0] else reward
    usual_horizon = arguments.pop("horizon", None)
    horizon = usual_horizon if horizon is None else horizon
    if checks.one_of("algo", algo, [*ALGORITHMS, PATHWISE]) == "sac":
        arguments.setdefault("action", "continuous")
    if history is None and isinstance(arguments.get("demand"), History):
        history = arguments.pop("demand")
    if history is not None:
        if custom:
            raise ValueError("a history is tested by a backtest, which takes no wrap or own env")
        history = history if isinstance(history, History) else read_history(history)
        train_periods, horizon = _use_history(history, train_periods, horizon, arguments)
    elif train_periods is not None:
        raise ValueError("train_periods needs a history, and none was given")
    if policy is None and algo == PATHWISE:
        policy = "adaptive"
    elif policy is None:
        policy = "mlp" if custom or beyond_levels(parse_setting(**arguments)) else "levels"
    checks.one_of("policy", policy, DEFAULT_STEPS)
    if history is not None and policy == "levels":
        arguments["max_demand"] = max(min(arguments["demand"].sales.max(), HISTORY_LEVELS), 1)
    elif history is not None:  # The observation needs room for the test's demand too.
        arguments["max_demand"], reward = max(history.sales.max(), 1), "cost"
    setting = setting_of(arguments, custom)
    config = Config(
        setting=setting,
        horizon=check_horizon(setting.problem, 100 if horizon is None else horizon),
        reward=checks.one_of("reward", reward, REWARDS),
        algo=algo,
        policy=policy,
        steps=DEFAULT_STEPS[policy].get(algo, 1) if steps is None else steps,
        vary=checks.flag("vary", vary),
        widen=checks.real_number("widen", widen, "a number from 0 to 1"),
        overrides=hyperparameters or {},
        init=None if init is None else _network_of(init, setting.problem),
        env_arguments=arguments,
        custom=custom,
    )
    for package in ("stable_baselines3", "sb3_contrib", *["tensorboard"] * tensorboard):
        require(package, "train")
    hyperparameters, kind = _trainer(config)
    settings = config.describe(hyperparameters)
    new_run = partial(kind, config, dict(settings))
    settings |= {"seed": seed, "seeds": count, "train_periods": train_periods}
    evaluation = (
        SimulatedEvaluation(config, seed)
        if train_periods is None
        else HistoryEvaluation(config, seed, history, train_periods)
    )
    return _run(folder, config, new_run, evaluation, json.loads(json.dumps(settings)), tensorboard)


def _trainer(config: Config) -> tuple[dict[str, Any], Any]:
    """The hyperparameters and the kind of `Run`. Bad ones are refused before any writing."""
    if config.algo == PATHWISE:
        from nvgym.training import pathwise_run

        return pathwise_run.hyperparameters_of(config), pathwise_run.PathwiseRun
    from nvgym.training.hyperparameters import hyperparameters_of
    from nvgym.training.models import build_model
    from nvgym.training.sb3_run import Sb3Run

    build_model(config, 0)
    return hyperparameters_of(config), Sb3Run


def _network_of(init: Any, problem: Problem) -> Network:
    agent = build(init, find_maker(init), problem, 0)
    if not isinstance(getattr(agent, "network", None), Network):
        raise ValueError(f"init must be a learned agent, got {checks.shown(init)}")
    return agent.network


def _use_history(
    history: History, train_periods: int | None, horizon: int | None, arguments: dict[str, Any]
) -> tuple[int, int]:
    """Make the early periods the demand. Returns their number, and an episode's length."""
    for name in ("demand", "max_demand", "initial_inventory", "actual_lead_time"):
        if arguments.get(name) is not None:
            raise ValueError(f"{name} must be left out with a history, got {arguments[name]!r}")
    total = len(history.periods)
    if total < 3:
        raise ValueError(f"history must have at least 3 periods to train and test on, got {total}")
    split = round(TRAINING_SHARE * total) if train_periods is None else train_periods
    early = early_periods(history, checks.whole_number("train_periods", split, 2, total - 1))
    known = (early.sales != MISSING).sum(1)
    if horizon is None:  # Long enough to be useful, and short enough for most items to have.
        horizon = min(int(np.quantile(known, 0.25)), HISTORY_HORIZON)
    arguments["demand"] = early
    return split, checks.whole_number("horizon", horizon, 1, int(known.max()))


def _run(
    folder: Path,
    config: Config,
    new_run: Any,
    evaluation: Any,
    settings: dict[str, Any],
    tensorboard: bool,
) -> Training:
    identity = {"settings": settings, "demand": _digest(config.setting.demand)}
    if config.custom:
        identity["env"] = Identity(config.custom, sorted(config.env_arguments.items())).digest
    _check_folder(folder, identity)
    references = evaluation.references()
    with locked(folder):
        _check_folder(folder, identity)
        write_record(folder / RUN, "train", identity)
        first, count, validate = settings["seed"], settings["seeds"], evaluation.validate
        runs = (
            {
                f"seed {seed}": new_run(seed, folder / f"seed-{seed}", validate)
                for seed in range(first, first + count)
            }
            if count > 1
            else {"trained": new_run(first, folder, validate)}
        )
        done = sum(min(run.checkpoint.steps, config.steps) for run in runs.values())
        with progress_bar(count * config.steps, done, unit="steps") as advance:
            for run in runs.values():
                run.train(advance, tensorboard)
        min(runs.values(), key=lambda run: run.checkpoint.best[1]).save_agent(folder)
        test = evaluation.test({name: run.best_agent for name, run in runs.items()})
        result = Training(
            settings=settings,
            seconds=sum(run.checkpoint.seconds for run in runs.values()),
            env_seconds=sum(run.checkpoint.env_seconds for run in runs.values()),
            seeds={run.seed: test.agents[name].regret for name, run in runs.items()},
            test=test,
            curves={run.seed: run.checkpoint.curve for run in runs.values()},
            references=references,
            ci95=evaluation.half_width(test, list(runs)) if count > 1 else None,
        )
        write_record(folder / RESULT, "train", result.to_dict())
    return result


def _digest(demand: Demand) -> str | None:
    """Of demand that its label does not pin down: a history, a function or a table."""
    if demand.history is not None:
        return Identity(demand.history.sales).digest
    if demand.function is not None or demand.changes:
        return Identity(demand.draw(np.arange(4, dtype=np.uint64), 0.5).round(9)).digest
    return None


def _check_folder(folder: Path, identity: dict[str, Any]) -> None:
    saved = check_same_run(folder, "train", identity["settings"], {"policy": "levels"})
    if saved and saved.get("demand") != identity["demand"]:
        raise different_run(folder, "its demand differs")
    if saved and saved.get("env") != identity.get("env"):
        raise different_run(folder, "the code of its wrapper or env differs")
    if not saved and any(not each.name.startswith(".") for each in folder.glob("*")):
        raise ValueError(f"out {str(folder)!r} holds other files: choose an empty or new folder")
