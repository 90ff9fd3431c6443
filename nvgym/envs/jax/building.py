"""Builds a JAX env from an env's arguments: it picks the model, and has its pool filled."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from nvgym.benchmarks.base import OPTIMAL
from nvgym.demand.process import Demand
from nvgym.envs.jax import solving
from nvgym.envs.jax.env import JaxEnv, Params
from nvgym.envs.jax.pools import Pool
from nvgym.inventory.problem import Problem, check_horizon, variations
from nvgym.models.setting import parse_network_setting
from nvgym.models.single_item.model import SingleItem
from nvgym.models.single_item.oracle import Policy, follow_pair, policy_of
from nvgym.setting import parse_setting


def single_item_env(
    arguments: dict[str, Any], horizon: int, reward: str, distributions: int | None, seed: int
) -> JaxEnv:
    """The JAX form of `NewsvendorEnv(**arguments)`."""
    setting = parse_setting(**arguments)
    problem = setting.problem
    horizon = check_horizon(problem, horizon)
    _refuse_history(setting.demand)
    has_regret = problem.myopic or not problem.changing_demand
    if not has_regret and reward != "cost":
        options = variations(problem) - {"changing_demand", "feature_count", "lost_sales"}
        raise ValueError(
            f"make_jax has no {reward} for demand that changes with {', '.join(sorted(options))}, "
            'where the benchmark is a clairvoyant rule: use reward="cost", or gym.make'
        )

    pool = solving.single_item_pool(setting, horizon, distributions, seed)
    benchmark = None
    policy: Policy = follow_pair
    if has_regret:
        benchmark = setting.benchmark.name
        policy = policy_of(setting.benchmark)
    lead_time_cdf = None
    if setting.lead_times is not None:
        lead_time_cdf = np.cumsum(setting.lead_times).astype(np.float32)
    return JaxEnv(
        problem=problem,
        benchmark=benchmark,
        reward=reward,
        default_params=_params(pool, horizon),
        _model=SingleItem(problem),
        _rival_model=SingleItem(_rival_problem(problem), policy),
        _lead_time_cdf=lead_time_cdf,
    )


def network_env(
    arguments: dict[str, Any], horizon: int, reward: str, distributions: int | None, seed: int
) -> JaxEnv:
    """The JAX form of a chain of stages, or of two suppliers."""
    setting = parse_network_setting(**arguments)
    _refuse_history(setting.demand)
    pool = solving.network_pool(setting, distributions, seed)
    return JaxEnv(
        problem=setting.problem,
        benchmark=OPTIMAL,
        reward=reward,
        default_params=_params(pool, horizon),
        _model=setting.problem,
        _rival_model=setting.problem,
    )


def _refuse_history(demand: Demand) -> None:
    if demand.history is not None:
        raise ValueError(
            "make_jax cannot play a sales history: give demand as a distribution, a prior or a "
            "process, or use gym.make"
        )


def _rival_problem(problem: Problem) -> Problem:
    """The system in which the benchmark plays."""
    if not problem.myopic:
        return problem
    # It stocks each period's best level, as if what is left over were paid for and then vanished.
    return replace(problem, initial_inventory=0, shelf_life=1, waste_cost=problem.holding_cost)


def _params(pool: Pool, horizon: int) -> Params:
    return Params(jax.tree.map(jnp.asarray, pool), horizon)
