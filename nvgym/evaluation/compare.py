"""Regret of several agents on the same demand."""

import math
import os
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.agents.lineup import default_agents, oversights
from nvgym.agents.oracle import Oracle
from nvgym.agents.registry import Maker, find_maker, find_makers
from nvgym.envs.arguments import with_shorthands
from nvgym.evaluation.cluster import connected
from nvgym.evaluation.comparison import Comparison, save_comparison, summarise
from nvgym.evaluation.compiling import compile_ahead
from nvgym.evaluation.plan import Study
from nvgym.evaluation.runner import check_memory, run_studies, worker_count
from nvgym.evaluation.trace import first_episodes
from nvgym.evaluation.wrapped import WrappedStudy
from nvgym.inventory.options import REWARDS
from nvgym.inventory.problem import check_horizon
from nvgym.setting import parse_setting
from nvgym.storage.folder import claim, stored_agents

MAX_PATHS = 10**9  # Over all distributions.
DEFAULT_HORIZON, DEFAULT_DISTRIBUTIONS, DEFAULT_PATHS = 1000, 2000, 5
FLOOR_PATHS = 10_000  # Over all distributions. More would add time and little precision.
CURVE_POINTS = 32


def compare(
    agents: Any = None,
    *,
    horizon: int | None = None,
    distributions: int | None = None,
    paths: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    reward: str = "expected_regret",
    out: str | os.PathLike[str] | None = None,
    cluster: Any = None,
    beta: float | None = None,
    env_id: str | None = None,
    wrap: Callable[[Any], Any] | None = None,
    **env_arguments: Any,
) -> Comparison:
    """Run each agent on the same demand paths. The result depends on the settings and seed alone.

    Args:
        agents: names, folders, classes or objects with `predict`, as a list or as a dict by name.
            Left out, they are the shipped agents that fit.
        horizon: the periods of a path: 1,000, or those of `env_id`.
        distributions: draws from the prior, 2,000 by default. Of a history, its stretches.
        paths: from each distribution: 5, or 10,000 if there is only one.
        seed: fixes the distributions, the demands and the agents' coins.
        workers: threads. By default, one for each core.
        reward: "realized_regret" measures that in place of the expected regret.
        out: a folder to save in. The same call resumes from it, and `load_result` opens it.
        cluster: the address of a Dask scheduler, or a `distributed.Client`.
        beta: short for `holding_cost=10 * (1 - beta)` and `shortage_cost=10 * beta`.
        env_id: a registered id, whose settings are the defaults.
        wrap: `wrap(env)` returns a wrapped env with the same spaces. An agent's regret is then
            minus its return there. This runs in Python, so the default is 200 paths.
        env_arguments: those of `gym.make`. With a `History` as `demand`, regret is the cost itself.
    """
    arguments = with_shorthands(env_arguments, beta, env_id)
    usual_horizon = arguments.pop("horizon", DEFAULT_HORIZON)
    horizon = usual_horizon if horizon is None else horizon
    study = plan_study(horizon, distributions, paths, seed, reward, arguments, wrap)
    problem, recorded = study.setting.problem, study.setting.demand.history is not None
    if agents is None:
        agents = default_agents(problem, stored_agents(out))
    makers = find_makers(agents, problem)
    built = {name: maker(problem, 0) for name, maker in makers.items()}
    if recorded and any(isinstance(agent, Oracle) for agent in built.values()):
        raise ValueError("oracle needs the true distribution, which a history does not have")
    study = replace(study, keeps_accounts=True)
    jobs: dict[str | None, tuple[Study, Maker]] = {
        name: (study, maker) for name, maker in makers.items()
    }
    if has_floor(study) and not wrap:
        jobs[None] = floor_study(study), find_maker("bayes")
    reference = "newsvendor" if "newsvendor" in makers else next(iter(makers))
    settings = describe(study, reward, wrap) | {"reference": reference}
    threads = worker_count(workers, cluster)
    check_memory(jobs)

    with connected(cluster) as client, claim(out, "compare", settings, jobs) as folder:
        if client is None:
            compile_ahead(jobs, built, threads)
        start = time.perf_counter()
        rows = run_studies(jobs, workers, out=folder, cluster=client)
        seconds = time.perf_counter() - start

        points, has_parts = len(study.periods), problem.myopic and not (recorded or wrap)
        floor = rows.get(None)
        result = Comparison(
            settings=settings,
            seconds=seconds,
            floor=None
            if floor is None
            else float(floor[:, -2].mean()) - float(floor[:, -1].mean()),
            agents={
                name: summarise(rows[name], rows[reference], points, has_parts) for name in makers
            },
            periods=list(study.periods),
            curves={name: rows[name][:, :points] for name in makers},
            episodes=first_episodes(jobs),
            notes=[note for each in built.items() for note in oversights(*each, problem)],
        )
        if folder:
            save_comparison(result, folder)
    return result


def plan_study(
    horizon: int,
    distributions: int | None,
    paths: int | None,
    seed: int,
    reward: str,
    env_arguments: dict[str, Any],
    wrap: Callable[[Any], Any] | None = None,
) -> Study:
    setting = parse_setting(**env_arguments)
    fixed, recorded = setting.demand.fixed is not None, setting.demand.history is not None
    usual = DEFAULT_DISTRIBUTIONS // (1 if wrap is None else 10)
    usual_paths = DEFAULT_PATHS if wrap is None and not recorded else 1
    if distributions is None:
        distributions = 1 if fixed else usual
    distributions = checks.whole_number("distributions", distributions, 1, MAX_PATHS)
    if paths is None:
        paths = usual_paths * (1 if distributions > 1 or recorded else usual)
    paths = checks.whole_number("paths", paths, 1, MAX_PATHS)
    checks.whole_number("distributions × paths", distributions * paths, 1, MAX_PATHS)
    if fixed:  # There is only one, however often it is drawn.
        distributions, paths = 1, distributions * paths
    spaced = np.linspace(1, math.sqrt(check_horizon(setting.problem, horizon)), CURVE_POINTS) ** 2
    periods = tuple(sorted({round(each) for each in spaced.tolist()}))
    realized = checks.one_of("reward", reward, REWARDS) == "realized_regret"
    outline = setting, periods, distributions, paths, checks.seed(seed), realized
    if wrap is None:
        return Study(*outline)
    scoring = {"horizon": periods[-1], "reward": "cost" if recorded else reward}
    return WrappedStudy(*outline, wrap=wrap, env_arguments=env_arguments | scoring)


def describe(study: Study, reward: str, wrap: Any) -> dict[str, Any]:
    """The study as JSON."""
    by_cost = study.setting.demand.history is not None
    return study.setting.describe() | {
        "horizon": study.periods[-1],
        "distributions": study.distributions,
        "paths": study.paths,
        "seed": study.seed,
        "benchmark": None if by_cost else study.setting.benchmark.name,
        "reward": "cost" if by_cost else reward,
        "wrap": wrap and getattr(wrap, "__qualname__", type(wrap).__qualname__),
    }


def has_floor(study: Study) -> bool:
    """The floor is an average over the simplex prior, where orders teach nothing."""
    on_simplex = study.setting.demand.label == "simplex" and study.distributions > 1
    return on_simplex and study.setting.problem.myopic and not study.setting.problem.censored


def floor_study(study: Study) -> Study:
    """The same distributions, and the first of their paths."""
    paths = min(study.paths, math.ceil(FLOOR_PATHS / study.distributions))
    return replace(study, paths=paths, keeps_accounts=False)
