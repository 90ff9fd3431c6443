"""The distribution that hurts an agent most, and how that regret grows with the horizon."""

import os
import time
import warnings
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.agents.base import is_compiled
from nvgym.agents.registry import Maker, find_makers
from nvgym.demand.parse import parse_demand
from nvgym.evaluation.plan import Study
from nvgym.evaluation.printable import Printable
from nvgym.evaluation.progress import progress_bar
from nvgym.evaluation.runner import run_studies, worker_count
from nvgym.evaluation.statistics import half_width, stderr
from nvgym.inventory.problem import Problem, check_horizon
from nvgym.paper.search import Search
from nvgym.paper.worst_case_text import worst_case_text
from nvgym.pickled import Pickled
from nvgym.policies.forecasting.agent import Forecaster
from nvgym.policies.levels.agent import LearnedAgent
from nvgym.setting import Setting, parse_setting
from nvgym.storage.folder import claim

MAX_DEMAND = 1000
# Demand paths. A network costs about a hundred times as much as a baseline in each period.
BUDGET, LEARNED_BUDGET, PLAIN_BUDGET = 240_000, 36_000, 24_000
BUDGET_RANGE = (1000, 10**8)
SEARCH_PATHS_PER_FRESH_PATH = 24


@dataclass(frozen=True)
class Case(Pickled):
    """The worst distribution found for one horizon, and its regret on fresh paths."""

    horizon: int
    pmf: list[float]
    regret: float
    stderr: float
    ci95: float
    paths: int
    benchmark: str


@dataclass(frozen=True)
class Growth(Pickled):
    """One agent's cases. The exponent needs several horizons, and regrets above zero."""

    cases: list[Case]
    exponent: float | None  # The slope of log regret on log horizon.
    exponent_ci95: float | None


@dataclass(frozen=True)
class WorstCase(Printable):
    """`pmf`, `regret` and `stderr` are those of the first agent at the longest horizon."""

    settings: dict[str, Any]
    seconds: float
    pmf: list[float]
    regret: float
    stderr: float
    agents: dict[str, Growth]

    def __str__(self) -> str:
        return worst_case_text(self)

    def to_dict(self) -> dict[str, Any]:
        """What `nvgym worst-case --json` prints."""
        return asdict(self)


def worst_case(
    agents: Any,
    horizon: int | Iterable[int] = 1000,
    *,
    budget: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    **env_arguments: Any,
) -> WorstCase:
    """Search for the distribution with the highest expected regret, for each agent and horizon.

    What it finds is a lower bound on the true worst case.

    Args:
        agents: one or several, as for `compare`.
        horizon: one or several, each with a search of its own.
        budget: the demand paths that each search may play. Left out, it suits the agent's speed.
        seed, workers, out: as for `compare`.
        env_arguments: those of `gym.make`, but for `demand`.
    """
    if "demand" in env_arguments:
        raise TypeError("worst_case takes no demand, since it searches for one: set max_demand")
    setting = parse_setting(**env_arguments)
    problem = setting.problem
    checks.whole_number("max_demand", problem.max_demand, 0, MAX_DEMAND)
    horizons, seed = _horizons(horizon, problem), checks.seed(seed)
    budget = None if budget is None else checks.whole_number("budget", budget, *BUDGET_RANGE)
    worker_count(workers)
    makers = find_makers(agents, problem)
    budgets = {name: budget or _budget(maker(problem, 0)) for name, maker in makers.items()}
    settings = {key: each for key, each in setting.describe().items() if key != "demand"}
    settings |= {"horizons": horizons, "budgets": budgets, "seed": seed}
    outline = Study(setting, tuple(horizons), 1, 1, seed)
    jobs = {name: (outline, maker) for name, maker in makers.items()}

    periods, start = sum(budgets.values()) * sum(horizons), time.perf_counter()
    with claim(out, "worst-case", settings, jobs) as folder, progress_bar(periods) as advance:
        for note in folder.notes if folder else ():
            warnings.warn(note, stacklevel=2)
        if folder and folder.keeps_result:
            return load_worst_case(folder.stored_result())

        def case(name: str, horizon: int) -> Case:
            return _case(setting, makers[name], horizon, budgets[name], seed, workers, advance)

        found = {name: _growth([case(name, each) for each in horizons]) for name in makers}
        seconds, first = time.perf_counter() - start, next(iter(found.values())).cases[-1]
        result = WorstCase(settings, seconds, first.pmf, first.regret, first.stderr, found)
        if folder:
            folder.save_result(result.to_dict())
    return result


def load_worst_case(record: dict[str, Any]) -> WorstCase:
    agents = {
        name: Growth(**each | {"cases": [Case(**fields) for fields in each["cases"]]})
        for name, each in record["agents"].items()
    }
    names = ("settings", "seconds", "pmf", "regret", "stderr")
    return WorstCase(**{name: record[name] for name in names}, agents=agents)


def _budget(agent: Any) -> int:
    if isinstance(agent, LearnedAgent | Forecaster):
        return LEARNED_BUDGET
    return BUDGET if is_compiled(agent) else PLAIN_BUDGET


def _horizons(horizon: Any, problem: Problem) -> list[int]:
    several = isinstance(horizon, Iterable) and not isinstance(horizon, str)
    horizons = sorted(
        {check_horizon(problem, each) for each in (horizon if several else [horizon])}
    )
    if not horizons:
        raise ValueError("horizon must be a number of periods, or several, got none")
    return horizons


def _case(
    setting: Setting,
    maker: Maker,
    horizon: int,
    budget: int,
    seed: int,
    workers: int | None,
    advance: Callable[[int], object],
) -> Case:
    pmf = Search(setting, maker, horizon, seed, workers, advance).worst(budget).tolist()
    found = replace(setting, demand=parse_demand(pmf, None))
    paths = budget // SEARCH_PATHS_PER_FRESH_PATH
    fresh = Study(found, (horizon,), 1, paths, seed)
    regrets = run_studies({0: (fresh, maker)}, workers, progress=False)[0][:, 0]
    error = stderr(regrets) or 0.0
    width, benchmark = half_width(error, paths) or 0.0, found.benchmark.name
    return Case(horizon, pmf, float(regrets.mean()), error, width, paths, benchmark)


def _growth(cases: list[Case]) -> Growth:
    horizons, regrets, widths = np.array([(c.horizon, c.regret, c.ci95) for c in cases]).T
    if len(cases) < 2 or (regrets <= 0).any():
        return Growth(cases, None, None)
    centred = np.log(horizons) - np.log(horizons).mean()
    weights = centred / (centred @ centred)
    # The horizons share their paths, so the errors are added as if fully correlated.
    return Growth(cases, float(weights @ np.log(regrets)), float(abs(weights) @ (widths / regrets)))
