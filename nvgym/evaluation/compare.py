"""Regret of several agents on the same demand."""

import math
import os
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nvgym import checks
from nvgym.agents.lineup import default_agents, oversights
from nvgym.agents.oracle import Oracle
from nvgym.agents.registry import (
    Maker,
    build,
    find_maker,
    name_agents,
    own_problem,
    registered,
    seeds_of,
)
from nvgym.evaluation.cluster import connected
from nvgym.evaluation.comparison import Comparison, Row, load_comparison, save_comparison, summarise
from nvgym.evaluation.compiling import compile_ahead
from nvgym.evaluation.custom_env import CustomEnv, choose_env, setting_of
from nvgym.evaluation.plan import Study
from nvgym.evaluation.runner import check_memory, run_studies, worker_count
from nvgym.evaluation.trace import first_episodes
from nvgym.evaluation.wrapped import WrappedStudy
from nvgym.inventory.options import REWARDS
from nvgym.inventory.problem import check_horizon
from nvgym.policies.saved import remarks_on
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
    env_id: Any = None,
    wrap: Callable[[Any], Any] | None = None,
    **env_arguments: Any,
) -> Comparison:
    """Run each agent on the same demand paths. The result depends on the settings and seed alone.

    Args:
        agents: names, folders, classes or objects with `predict`, as a list or as a dict by name.
            Left out, they are the shipped agents that fit. A list within, or a pattern such as
            `"runs/x/seed-*"`, is one row of training seeds.
        horizon: the periods of a path: 1,000, unless `env_id` sets a horizon, as all but
            `NonperishableNewsvendor-v0` do.
        distributions: draws from the prior, 2,000 by default. Of a history, its stretches.
        paths: from each distribution: 5, or 10,000 if there is only one.
        seed: fixes the distributions, the demands and the agents' coins.
        workers: threads. By default, one for each core.
        reward: "realized_regret" measures that in place of the expected regret.
        out: a folder to save in. The same call resumes from it, and `load_result` opens it.
        cluster: the address of a Dask scheduler, or a `distributed.Client`.
        beta: short for `holding_cost=10 * (1 - beta)` and `shortage_cost=10 * beta`.
        env_id: a registered id, ours or your own, whose settings are the defaults. A subclass of
            `NewsvendorEnv`, or an id with code of your own, is played as `wrap` is.
        wrap: `wrap(env)` returns a wrapped env with the same spaces. An agent's regret is then
            minus its return there. This runs in Python, so the default is 200 paths.
        env_arguments: those of `gym.make`. With a `History` as `demand`, regret is the cost itself.
    """
    arguments, custom = choose_env(env_arguments, beta, env_id, wrap)
    usual_horizon = arguments.pop("horizon", DEFAULT_HORIZON)
    usual_reward = arguments.pop("reward", reward)
    reward = usual_reward if reward == REWARDS[0] else reward
    sizes = usual_horizon if horizon is None else horizon, distributions, paths, seed, reward

    @cache
    def study_for(**changes: Any) -> Study:
        return replace(plan_study(*sizes, arguments | changes, custom), keeps_accounts=True)

    return run_comparison(agents, study_for, reward, workers, out, cluster)


def run_comparison(
    agents: Any,
    study_for: Callable[..., Study],
    reward: str,
    workers: int | None,
    out: str | os.PathLike[str] | None,
    cluster: Any,
) -> Comparison:
    """`study_for(**changes)` gives the study, with any changes to its env's arguments."""
    study = study_for()
    custom = study.custom if isinstance(study, WrappedStudy) else None
    if agents is None:
        agents = default_agents(study.setting.problem, stored_agents(out))
    named = name_agents(agents)
    reference = "newsvendor" if "newsvendor" in named else next(iter(named))
    settings = describe(study, reward, custom) | {"reference": reference}
    entries = {name: _enter(name, each, study_for, settings) for name, each in named.items()}
    members = [member for each in entries.values() for member in each]
    jobs: dict[Any, tuple[Study, Maker]] = {each.key: (each.study, each.maker) for each in members}
    if has_floor(study) and not custom:
        jobs[None] = floor_study(study), find_maker("bayes")
    threads = worker_count(workers, cluster)
    check_memory(jobs)

    with connected(cluster) as client, claim(out, "compare", settings, jobs) as folder:
        if folder and folder.keeps_result:
            stored = load_comparison(folder.stored_result(), folder.path)
            return replace(stored, notes=[*stored.notes, *folder.notes])
        if client is None:
            compile_ahead(jobs, {each.key: each.agent for each in members}, threads)
        start = time.perf_counter()
        played = run_studies(jobs, workers, out=folder, cluster=client)
        seconds = time.perf_counter() - start

        rows = {
            name: Row([played[member.key] for member in each], each[0].key != name)
            for name, each in entries.items()
        }
        points, floor = len(study.periods), played.get(None)
        has_parts = study.setting.problem.myopic and bool(settings["benchmark"]) and not custom
        notes = [note for each in members for note in each.notes]
        result = Comparison(
            settings=settings,
            seconds=seconds,
            floor=None
            if floor is None
            else float(floor[:, -2].mean()) - float(floor[:, -1].mean()),
            agents={
                name: summarise(row, rows[reference], points, has_parts)
                for name, row in rows.items()
            },
            periods=list(study.periods),
            curves={name: row.mean[:, :points] for name, row in rows.items()},
            episodes=first_episodes({name: jobs[each[0].key] for name, each in entries.items()}),
            notes=[*dict.fromkeys(notes), *(folder.notes if folder else ())],
        )
        if folder:
            save_comparison(result, folder)
    return result


class _Member(NamedTuple):
    """An agent, or one training seed of a group."""

    key: Any  # Of its job: the name or, in a group, the name and its place.
    study: Study
    maker: Maker
    agent: Any
    notes: list[str]


def _enter(
    name: str, given: Any, study_for: Callable[..., Study], settings: dict[str, Any]
) -> list[_Member]:
    """The members of one row, each checked to fit."""
    seeds, members = seeds_of(given), []
    for place, each in enumerate(seeds or [given]):
        maker, study, remarks = find_maker(each), study_for(), []
        if own_problem(maker, study.setting.problem) != study.setting.problem:
            study = study_for(action="order")  # It has the same demands.
            remarks += ["orders units, so the wrapper gets those"] * bool(settings["wrap"])
        agent = build(name, maker, study.setting.problem, 0)
        if isinstance(agent, Oracle) and study.setting.demand.history is not None:
            raise ValueError("oracle needs the true distribution, which a history does not have")
        if isinstance(agent, Oracle) and not study.setting.has_oracle:
            raise ValueError("oracle has no policy to play where the benchmark is only a cost")
        if isinstance(each, str | os.PathLike) and each not in registered() and os.path.isdir(each):  # noqa: PTH112
            remarks += remarks_on(Path(each), settings)
        notes = oversights(name, agent, study.setting.problem)
        notes += [f"{name} {remark}." for remark in remarks]
        members.append(_Member((name, place) if seeds else name, study, maker, agent, notes))
    return members


def plan_study(
    horizon: int,
    distributions: int | None,
    paths: int | None,
    seed: int,
    reward: str,
    env_arguments: dict[str, Any],
    custom: CustomEnv | None = None,
) -> Study:
    setting = setting_of(env_arguments, custom)
    fixed, recorded = setting.demand.fixed is not None, setting.demand.history is not None
    usual = DEFAULT_DISTRIBUTIONS // (1 if custom is None else 10)
    usual_paths = DEFAULT_PATHS if custom is None and not recorded else 1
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
    if custom is None:
        return Study(*outline)
    scoring = {"horizon": periods[-1], "reward": "cost" if recorded else reward}
    return WrappedStudy(*outline, custom=custom, env_arguments=env_arguments | scoring)


def describe(study: Study, reward: str, custom: CustomEnv | None) -> dict[str, Any]:
    """The study as JSON."""
    by_cost = study.setting.demand.history is not None
    return study.setting.describe() | {
        "horizon": study.periods[-1],
        "distributions": study.distributions,
        "paths": study.paths,
        "seed": study.seed,
        "benchmark": None if by_cost else study.setting.benchmark.name,
        "reward": "cost" if by_cost else reward,
        "wrap": custom and custom.name,
    }


def has_floor(study: Study) -> bool:
    """The floor is an average over the simplex prior, where orders teach nothing."""
    on_simplex = study.setting.demand.label == "simplex" and study.distributions > 1
    return on_simplex and study.setting.problem.myopic and not study.setting.problem.censored


def floor_study(study: Study) -> Study:
    """The same distributions, and the first of their paths."""
    paths = min(study.paths, math.ceil(FLOOR_PATHS / study.distributions))
    return replace(study, paths=paths, keeps_accounts=False)
