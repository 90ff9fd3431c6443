"""`compare`: the regret of several agents on the same demand.

`entries.py` checks each agent, `runner.py` plays the blocks that `plan.py` splits a study into, and
`comparison.py` sums the results up into the rows that `comparison_text.py` prints.
"""

import os
import time
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from nvgym.agents.lineup import default_agents
from nvgym.agents.registry import Maker, find_maker, name_agents
from nvgym.arrays import Reals
from nvgym.envs.choice import choose_env
from nvgym.evaluation.cluster import connected
from nvgym.evaluation.comparison import Comparison, Row, load_comparison, save_comparison, summarise
from nvgym.evaluation.compiling import compile_ahead, compiling_beside
from nvgym.evaluation.entries import Entry, StudyFor, enter
from nvgym.evaluation.first_path import first_episodes
from nvgym.evaluation.plan import Study
from nvgym.evaluation.runner import check_memory, run_studies, worker_count
from nvgym.evaluation.studies import USUAL_REWARD, describe, floor_study, has_floor, plan_study
from nvgym.inventory.problem import Problem
from nvgym.storage.folder import claim, stored_agents

Jobs = dict[Hashable, tuple[Study, Maker]]

FLOOR = None  # The key of the job that finds the floor. It is no agent's name.


def compare(
    agents: Any = None,
    *,
    horizon: int | None = None,
    distributions: int | None = None,
    paths: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    reward: str | None = None,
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
        horizon: the periods of a path. Left out, it is that of `env_id`. With no `env_id`, or the
            bare id `"NonperishableNewsvendor-v0"`, it is 1,000.
        distributions: draws from the prior, or stretches of a history: 2,000 by default, and 200
            in a supply network.
        paths: from each distribution: 5, and 1 in a supply network. With only one distribution,
            there are as many paths as there would be in all.
        seed: fixes the distributions, the demands and the agents' coins.
        workers: threads. By default, one for each core.
        reward: "realized_regret" measures that in place of the expected regret.
        out: a folder to save in. The same call resumes from it, and `load_result` opens it.
        cluster: the address of a Dask scheduler, or a `distributed.Client`.
        beta: short for `holding_cost=10 * (1 - beta)` and `shortage_cost=10 * beta`.
        env_id: an env, a vector env, an `EnvSpec` or a registered id, whose settings are the
            defaults. One with code of your own, or a subclass of `NewsvendorEnv`, is played as
            `wrap` is.
        wrap: `wrap(env)` returns a wrapped env with the same spaces. An agent's regret is then
            minus its return there. This runs in Python, so the default is 200 paths.
        env_arguments: those of `gym.make`. With a `History` as `demand`, regret is the cost itself.
    """
    env = choose_env(env_id, env_arguments | {"horizon": horizon, "reward": reward}, beta, wrap)

    @cache
    def study_for(**changes: Any) -> Study:
        study = plan_study(env.changed(**changes), distributions, paths, seed)
        return replace(study, keeps_accounts=True)

    return run_comparison(agents, study_for, env.reward or USUAL_REWARD, workers, out, cluster)


def run_comparison(
    agents: Any,
    study_for: StudyFor,
    reward: str,
    workers: int | None,
    out: str | os.PathLike[str] | None,
    cluster: Any,
) -> Comparison:
    """`compare`, for a study that has been planned."""
    study = study_for()
    problem = study.setting.problem
    threads = worker_count(workers, cluster)
    slowest = None
    if agents is None and cluster is None and isinstance(problem, Problem):
        slowest = "adaptive"  # Of the default agents, it takes longest to compile.

    with compiling_beside(slowest, threads) as helper:
        compilers = threads
        if helper:  # It has taken one of the cores.
            compilers -= 1
        if agents is None:
            agents = default_agents(problem, stored_agents(out))
        named = name_agents(agents)
        return _compare_named(named, study_for, reward, workers, compilers, out, cluster)


def _compare_named(
    named: dict[str, Any],
    study_for: StudyFor,
    reward: str,
    workers: int | None,
    compilers: int,
    out: str | os.PathLike[str] | None,
    cluster: Any,
) -> Comparison:
    """Compile the agents in up to `compilers` processes, and then play them."""
    study = study_for()
    settings = describe(study, reward)
    settings["reference"] = next(iter(named))
    if "newsvendor" in named:
        settings["reference"] = "newsvendor"

    entries = {name: enter(name, agent, study_for, settings) for name, agent in named.items()}
    members = [member for entry in entries.values() for member in entry.members]
    jobs: Jobs = {member.key: (member.study, member.maker) for member in members}
    if has_floor(study):
        jobs[FLOOR] = (floor_study(study), find_maker("bayes"))
    check_memory(jobs)

    with connected(cluster) as client, claim(out, "compare", settings, jobs) as folder:
        if folder and folder.keeps_result:
            stored = load_comparison(folder.stored_result(), folder.path)
            return replace(stored, notes=[*stored.notes, *folder.notes])
        if client is None:
            compile_ahead(jobs, {member.key: member.agent for member in members}, compilers)
        start = time.perf_counter()
        tables = run_studies(jobs, workers, out=folder, cluster=client)
        seconds = time.perf_counter() - start

        result = _result(study, settings, entries, tables, seconds)
        if folder:
            result.notes.extend(folder.notes)
            save_comparison(result, folder)
    return result


def _result(
    study: Study,
    settings: dict[str, Any],
    entries: dict[str, Entry],
    tables: Mapping[Hashable, Reals],
    seconds: float,
) -> Comparison:
    """Sum up the table of results of each job."""
    rows = {}
    first_members = {}
    notes = []
    for name, (members, is_group) in entries.items():
        rows[name] = Row([tables[member.key] for member in members], len(study.periods), is_group)
        first_members[name] = (members[0].study, members[0].maker)
        notes += [note for member in members for note in member.notes]

    floor = None
    if FLOOR in tables:
        of_bayes = study.named(tables[FLOOR])
        floor = float(of_bayes.regret.mean()) - float(of_bayes.carry_over.mean())
    is_regret = bool(settings["benchmark"]) and not settings["wrap"]
    has_parts = is_regret and study.setting.is_myopic
    reference = rows[settings["reference"]]
    return Comparison(
        settings=_as_reported(settings),
        seconds=seconds,
        floor=floor,
        agents={name: summarise(row, reference, has_parts) for name, row in rows.items()},
        periods=list(study.periods),
        curves={name: row.mean.curve for name, row in rows.items()},
        episodes=first_episodes(first_members),
        notes=list(dict.fromkeys(notes)),
    )


def _as_reported(settings: dict[str, Any]) -> dict[str, Any]:
    """Under a user's own code, our benchmark is only that of the env inside it."""
    if not (settings["wrap"] and settings["benchmark"]):
        return settings
    return settings | {"benchmark": f"benchmark of the env without {settings['wrap']}"}
