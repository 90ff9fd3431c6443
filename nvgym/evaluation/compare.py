"""Regret of several agents on the same simulated demand."""

import math
import os
import time
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.agents.lineup import default_agents
from nvgym.agents.registry import Maker, find_maker, find_makers
from nvgym.benchmarks.choice import benchmark_name
from nvgym.demand.parse import setting
from nvgym.evaluation.cluster import connected
from nvgym.evaluation.comparison import Comparison, save_comparison, summarise
from nvgym.evaluation.plan import Block, Study
from nvgym.evaluation.runner import check_memory, run_studies, worker_count
from nvgym.inventory.problem import REWARDS, check_horizon
from nvgym.storage.folder import claim

MAX_PATHS = 10**9  # Over all distributions.
DEFAULT_DISTRIBUTIONS, DEFAULT_PATHS = 2000, 5
FLOOR_PATHS = 10_000  # Over all distributions. More would add time and little precision.
CURVE_POINTS = 32


def compare(
    agents: Any = None,
    *,
    horizon: int = 1000,
    distributions: int | None = None,
    paths: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    reward: str = "expected_regret",
    out: str | os.PathLike[str] | None = None,
    cluster: Any = None,
    **env_arguments: Any,
) -> Comparison:
    """Run each agent for `horizon` periods on `paths` demand paths from each distribution.

    `agents` is a list of names, folders, classes or objects with `predict`, or a dict of them by
    name. Left out, it is the shipped agents that fit. `env_arguments` are those of `gym.make`.
    The result depends on the settings and the seed alone.

    With `out`, finished blocks are saved there, the same call resumes from them, and `load_result`
    opens the result. `cluster` is the address of a Dask scheduler, or a `distributed.Client`.
    """
    study = plan_study(horizon, distributions, paths, seed, reward, env_arguments)
    problem = study.problem
    makers = find_makers(default_agents(problem) if agents is None else agents, problem)
    jobs: dict[str | None, tuple[Study, Maker]] = {
        name: (study, maker) for name, maker in makers.items()
    }
    if has_floor(study):
        jobs[None] = floor_study(study), find_maker("bayes")
    reference = "newsvendor" if "newsvendor" in makers else next(iter(makers))
    settings = describe(study) | {"reward": reward, "reference": reference}
    worker_count(workers, cluster)
    check_memory(jobs)

    with connected(cluster) as client, claim(out, "compare", settings, jobs) as folder:
        if client is None:
            _load_compiled_code(list(jobs.values()))
        start = time.perf_counter()
        rows = run_studies(jobs, workers, out=folder, cluster=client)
        seconds = time.perf_counter() - start

        floor, myopic = rows.get(None), problem.myopic
        result = Comparison(
            settings=settings,
            seconds=seconds,
            floor=None if floor is None else summarise(floor, floor, True).learning,
            agents={name: summarise(rows[name], rows[reference], myopic) for name in makers},
            periods=list(study.periods),
            curves={name: rows[name][:, :-1] for name in makers},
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
) -> Study:
    problem, demand = setting(**env_arguments)
    if demand.history is not None:
        raise ValueError("demand must be a prior or a distribution, got a history: use backtest")
    if distributions is None:
        distributions = DEFAULT_DISTRIBUTIONS if demand.fixed is None else 1
    distributions = checks.whole_number("distributions", distributions, 1, MAX_PATHS)
    if paths is None:
        paths = DEFAULT_PATHS * (1 if distributions > 1 else DEFAULT_DISTRIBUTIONS)
    paths = checks.whole_number("paths", paths, 1, MAX_PATHS)
    checks.whole_number("distributions × paths", distributions * paths, 1, MAX_PATHS)
    if demand.fixed is not None:  # There is only one, however often it is drawn.
        distributions, paths = 1, distributions * paths
    spaced = np.linspace(1, math.sqrt(check_horizon(problem, horizon)), CURVE_POINTS) ** 2
    periods = tuple(sorted({round(each) for each in spaced.tolist()}))
    realized = checks.one_of("reward", reward, REWARDS) == "realized_regret"
    return Study(problem, demand, periods, distributions, paths, checks.seed(seed), realized)


def describe(study: Study) -> dict[str, Any]:
    """The study as JSON."""
    return asdict(study.problem) | {
        "demand": study.demand.label,
        "horizon": study.periods[-1],
        "distributions": study.distributions,
        "paths": study.paths,
        "seed": study.seed,
        "benchmark": benchmark_name(study.problem, study.demand.fixed),
    }


def has_floor(study: Study) -> bool:
    """The floor is an average over the simplex prior, where orders teach nothing."""
    on_simplex = study.demand.label == "simplex" and study.distributions > 1
    return on_simplex and study.problem.myopic and not study.problem.censored


def floor_study(study: Study) -> Study:
    """The same distributions, and the first of their paths."""
    return replace(study, paths=min(study.paths, math.ceil(FLOOR_PATHS / study.distributions)))


def _load_compiled_code(jobs: list[tuple[Study, Maker]]) -> None:
    """Play one period of each agent, so that the time reported is that of simulation alone."""
    for study, maker in jobs:
        Block(replace(study, periods=(1,), paths=1), maker, 0, 1, 1).run()
