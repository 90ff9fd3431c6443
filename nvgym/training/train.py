"""`train`: from the arguments to a folder that holds an agent. Importable without PyTorch."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.agents.foreign.stable_baselines import require
from nvgym.agents.registry import build, find_maker
from nvgym.demand.history import MISSING, History
from nvgym.envs.choice import ChosenEnv, choose_env
from nvgym.evaluation.studies import USUAL_REWARD
from nvgym.inventory.options import OPTIONS
from nvgym.models.setting import AnyProblem
from nvgym.planning.reading import read_history
from nvgym.policies.network import Network
from nvgym.storage.files import as_folder, as_stored
from nvgym.training.config import (
    ALGORITHMS,
    DEFAULT_STEPS,
    NOISY_CHAIN_STEPS,
    PATHWISE,
    Config,
    beyond_levels,
)
from nvgym.training.evaluation import (
    Evaluation,
    HistoryEvaluation,
    SimulatedEvaluation,
    early_periods,
)
from nvgym.training.folder import train_in
from nvgym.training.result import Training

MAX_SEEDS = 100
TRAINING_SHARE = 0.7  # Of a history's periods.
# The most that an episode of a history has by default.
HISTORY_LEVELS = 32
HISTORY_HORIZON = 200


def train(
    out: str | os.PathLike[str],
    *,
    algo: str = "ppo",
    steps: int | None = None,
    seed: int = 0,
    seeds: int = 1,
    horizon: int | None = None,
    reward: str | None = None,
    vary: bool = False,
    widen: float = 0.0,
    init: str | os.PathLike[str] | None = None,
    history: Any = None,
    train_periods: int | None = None,
    hyperparameters: Mapping[str, Any] | None = None,
    tensorboard: bool = False,
    policy: str | None = None,
    beta: float | None = None,
    env_id: Any = None,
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
        reward: "expected_regret", "realized_regret" or "cost". Left out, it is that of `env_id`.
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
    folder = as_folder("out", out)
    seed = checks.seed(seed)
    seeds = checks.whole_number("seeds", seeds, 1, MAX_SEEDS)
    checks.one_of("algo", algo, [*ALGORITHMS, PATHWISE])
    if not isinstance(hyperparameters, Mapping | None):
        raise TypeError(f"hyperparameters must be a dict, got {checks.shown(hyperparameters)}")

    env = choose_env(env_id, env_arguments | {"horizon": horizon, "reward": reward}, beta, wrap)
    if algo == "sac" and "action" not in env.arguments:
        env = env.changed(action="continuous")
    if history is None and isinstance(env.arguments.get("demand"), History):
        history = env.arguments["demand"]
        env = env.changed(demand=None)
    if history is not None:
        if env.custom or "model" in env.arguments:
            raise ValueError(
                "a history is tested by a backtest, which takes no wrap or own env, and is of "
                "single items"
            )
        if not isinstance(history, History):
            history = read_history(history)
        env, train_periods = _on_early_periods(env, history, train_periods)
    elif train_periods is not None:
        raise ValueError("train_periods needs a history, and none was given")

    if policy is None:
        policy = _default_policy(algo, env)
    checks.one_of("policy", policy, DEFAULT_STEPS)
    if history is not None:
        env = _with_room_for(env, history, policy)
    if env.horizon is None:
        env = env.changed(horizon=OPTIONS["horizon"].default)
    if steps is None:
        steps = _default_steps(policy, algo, env)
    setting = env.setting()
    config = Config(
        setting=setting,
        horizon=setting.checked_horizon(env.horizon),
        reward=env.reward or USUAL_REWARD,
        algo=algo,
        policy=policy,
        steps=steps,
        vary=checks.flag("vary", vary),
        widen=checks.real_number("widen", widen, "a number from 0 to 1"),
        overrides=hyperparameters or {},
        init=_network_of(init, setting.problem),
        env_arguments=env.arguments,
        custom=env.custom,
    )

    require("stable_baselines3", "train")
    require("sb3_contrib", "train")
    if tensorboard:
        require("tensorboard", "train")
    all_hyperparameters, kind_of_run = _trainer(config)
    of_each_seed = config.describe(all_hyperparameters)
    new_run = partial(kind_of_run, config, of_each_seed)
    settings = of_each_seed | {"seed": seed, "seeds": seeds, "train_periods": train_periods}
    evaluation: Evaluation
    if train_periods is None:
        evaluation = SimulatedEvaluation(config, seed)
    else:
        evaluation = HistoryEvaluation(config, seed, history, train_periods)
    return train_in(folder, config, new_run, evaluation, as_stored(settings), tensorboard)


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


def _network_of(init: Any, problem: AnyProblem) -> Network | None:
    """The weights to start from, if there are any."""
    if init is None:
        return None
    agent = build(init, find_maker(init), problem, 0)
    if not isinstance(getattr(agent, "network", None), Network):
        raise ValueError(f"init must be a learned agent, got {checks.shown(init)}")
    return agent.network


def _default_policy(algo: str, env: ChosenEnv) -> str:
    if algo == PATHWISE:
        return "adaptive"
    if env.custom or beyond_levels(env.setting()):
        return "mlp"
    return "levels"


def _default_steps(policy: str, algo: str, env: ChosenEnv) -> int:
    is_plain_ppo = policy == "mlp" and algo == "ppo"
    is_chain = env.arguments.get("model") == "serial"
    has_noisy_reward = env.reward not in (None, USUAL_REWARD)
    if is_plain_ppo and is_chain and has_noisy_reward:
        return NOISY_CHAIN_STEPS
    return DEFAULT_STEPS[policy].get(algo, 1)  # An algorithm that it lacks is refused later.


def _on_early_periods(
    env: ChosenEnv, history: History, train_periods: int | None
) -> tuple[ChosenEnv, int]:
    """The env with the history's early periods as its demand, and how many those are."""
    for name in ("demand", "max_demand", "initial_inventory", "actual_lead_time"):
        if env.arguments.get(name) is not None:
            raise ValueError(f"{name} must be left out with a history, got {env.arguments[name]!r}")
    total = len(history.periods)
    if total < 3:
        raise ValueError(f"history must have at least 3 periods to train and test on, got {total}")
    if train_periods is None:
        train_periods = round(TRAINING_SHARE * total)
    split = checks.whole_number("train_periods", train_periods, 2, total - 1)
    early = early_periods(history, split)

    known = (early.sales != MISSING).sum(1)
    horizon = env.horizon
    if horizon is None:  # Long enough to be useful, and short enough for most items to have.
        horizon = min(int(np.quantile(known, 0.25)), HISTORY_HORIZON)
    horizon = checks.whole_number("horizon", horizon, 1, int(known.max()))
    return env.changed(demand=early, horizon=horizon), split


def _with_room_for(env: ChosenEnv, history: History, policy: str) -> ChosenEnv:
    """The env of a history, with the bound on demand that the policy needs."""
    if policy == "levels":
        largest = min(env.arguments["demand"].sales.max(), HISTORY_LEVELS)
        return env.changed(max_demand=max(largest, 1))
    # The observation needs room for the test's demand too.
    return env.changed(max_demand=max(history.sales.max(), 1), reward="cost")
