"""`compare_suite`: named sets of settings and seeds, which `cells.py` lists."""

import os
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.agents.lineup import FORECASTERS
from nvgym.agents.registry import Maker, find_maker, name_agents, orders_units, seeds_of
from nvgym.benchmarks.base import Benchmark, already_solved
from nvgym.envs.choice import ChosenEnv
from nvgym.evaluation.cells import SUITES, Cell, Cells, PublishedCell
from nvgym.evaluation.compare import compare, run_comparison
from nvgym.evaluation.comparison import Comparison
from nvgym.evaluation.plan import Study
from nvgym.evaluation.studies import USUAL_REWARD, plan_study
from nvgym.models.setting import parse_any_setting
from nvgym.setting import Setting
from nvgym.storage.files import as_folder

SEED = 15100646  # Far from the small seeds that people train and tune with.
LEARNED = ("ppo", "generalist")

# The agents that play beside a suite's baselines by default. In any other, the forecasters do.
_OWN_AGENTS = {
    "standard-v1": LEARNED,
    "smoke-v1": LEARNED,
    "supply-v1": ("ppo", *FORECASTERS),
    "networks-v1": ("oracle",),
}


def compare_suite(
    suite: str = "standard",
    agents: Any = None,
    *,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    cluster: Any = None,
) -> dict[str, Comparison]:
    """`compare` in each cell of a suite, beside the cell's baselines.

    An agent plays the cells that it fits, and a cell that none fits is left out.

    Args:
        suite: "standard", "changing", "supply", "retail", "published", "networks" or "smoke",
            perhaps with a version: "standard-v1".
        agents: as for `compare`. Left out, they are the shipped agents that were made for it.
        workers, cluster: as for `compare`.
        out: gets a folder for each cell.
    """
    suite = versioned(suite)
    cells = SUITES[suite]
    if agents is None:
        agents = _OWN_AGENTS.get(suite, FORECASTERS)
    if out is not None:
        out = as_folder("out", out)
    named = name_agents(agents)
    fitting_cells = {name: _cells_that_fit(name, agent, cells) for name, agent in named.items()}

    results = {}
    for cell_name, cell in cells.items():
        players = {name: named[name] for name in named if cell_name in fitting_cells[name]}
        if not players:
            continue
        lineup = {baseline: baseline for baseline in cell.baselines} | players
        folder = None
        if out is not None:
            folder = Path(out, cell_name)
        results[cell_name] = compare_cell(suite, cell_name, lineup, workers, folder, cluster)
    return results


def compare_cell(
    suite: str,
    name: str,
    agents: Any,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    cluster: Any = None,
) -> Comparison:
    """`compare` of just these agents, in one cell of a suite."""
    cell = SUITES[suite][name]
    if isinstance(cell, PublishedCell):  # With a seed for each, the cells' errors average out.
        seed = SEED + list(SUITES[suite]).index(name)
        study_for = cache(partial(_published_study, cell, seed))
        return run_comparison(agents, study_for, USUAL_REWARD, workers, out, cluster)
    return compare(
        agents,
        horizon=cell.horizon,
        distributions=cell.units,
        paths=1,
        seed=SEED,
        workers=workers,
        out=out,
        cluster=cluster,
        **cell.env,
    )


def versioned(suite: str) -> str:
    """The suite's full name. Without a version, it is the first, so that it too never changes."""
    short = [name.removesuffix("-v1") for name in SUITES]
    checks.one_of("suite", suite, [*short, *SUITES])
    if suite in SUITES:
        return suite
    return f"{suite}-v1"


def _cells_that_fit(name: str, agent: Any, cells: Cells) -> list[str]:
    first_seed, *_ = seeds_of(agent) or [agent]
    maker = find_maker(first_seed)
    refusals = {cell_name: _refusal(maker, cell) for cell_name, cell in cells.items()}
    fitting = [cell_name for cell_name, refusal in refusals.items() if refusal is None]
    if not fitting:
        first_refusal = next(iter(refusals.values()))
        raise ValueError(f"agent {name!r} fits no cell of the suite: {first_refusal}")
    return fitting


def _refusal(maker: Maker, cell: Cell) -> ValueError | None:
    """Why the agent does not fit the cell, if it does not."""
    problem = parse_any_setting(**cell.env).problem
    try:
        if orders_units(maker, problem):
            problem = replace(problem, action="order")
        maker(problem, 0)
    except ValueError as refusal:
        return refusal
    return None


def _published_study(cell: PublishedCell, seed: int, **changes: Any) -> Study:
    env = ChosenEnv(cell.env | changes, cell.horizon)
    study = plan_study(env, distributions=cell.units, paths=1, seed=seed)
    setting = _AgainstCost(
        study.setting.problem,
        study.setting.demand,
        reference=cell.reference,
        cost=cell.reference_cost,
    )
    periods = tuple(sorted({*study.periods, *cell.periods}))
    return replace(study, setting=setting, periods=periods, keeps_accounts=True)


@dataclass(frozen=True, eq=False)
class _AgainstCost(Setting):
    """A setting whose benchmark is only a given cost of a period."""

    reference: str = ""
    cost: float = 0.0
    has_oracle = False

    @cached_property
    def benchmark(self) -> Benchmark:
        return Benchmark(self.reference, already_solved(self.cost, np.zeros(0, np.int32)))
