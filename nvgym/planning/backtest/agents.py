"""The agents of a backtest: the problem that each is told, and what it learns across items."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.agents.base import is_compiled
from nvgym.agents.oracle import Oracle
from nvgym.agents.registry import Maker, build, find_maker, name_agents
from nvgym.agents.remarks import oversights
from nvgym.arrays import Reals
from nvgym.inventory.problem import Problem
from nvgym.planning.backtest.task import Items, Task
from nvgym.threads import interruptibly


@dataclass(frozen=True)
class BacktestAgent:
    """An agent as a backtest holds it: it is built anew for each batch of items."""

    name: str
    maker: Maker
    season: int | None = None  # The one that it is told.
    plain: bool = False  # It acts on observations.
    scans_levels: bool = False  # Its work in a period grows with the bound.
    pooled: Reals | None = None  # What its `pool_items` made of the whole history.

    def fitted(self, task: Task, items: Items) -> tuple[Problem, Any]:
        """The items' problem, and the agent. With no bound given, one like `fixed:50` gets room."""
        problem, refusal = replace(task.problem(items), season=self.season), None
        while True:
            try:
                return problem, build(self.name, self.maker, problem, 0)
            except ValueError as error:
                refusal = refusal or error
            bound = min(
                2 * problem.max_demand + 2, checks.MAX_DEMAND // problem.protection_interval
            )
            if task.rules.max_demand is not None or bound <= problem.max_demand:
                raise refusal
            try:
                problem = replace(problem, max_demand=bound)
            except ValueError:
                raise refusal from None


def find_agents(task: Task, agents: Any) -> list[BacktestAgent]:
    """Refuses an agent that cannot replay this history, before any work."""
    named = name_agents(list(agents) if isinstance(agents, Iterator) else agents)
    return [_checked(task, BacktestAgent(name, find_maker(each))) for name, each in named.items()]


def with_pool(task: Task, agent: BacktestAgent, workers: int) -> BacktestAgent:
    """Call the agent's `pool_items`, if it has one."""
    built = agent.fitted(task, np.array([0]))[1]
    if not hasattr(built, "pool_items"):
        return agent
    history = task.history_to_today
    pooled = np.asarray(interruptibly(lambda: built.pool_items(history, task.ahead), workers))
    if pooled.ndim != 1 or pooled.dtype.kind not in "fiub":
        raise ValueError(
            f"pool_items of agent {agent.name!r} must return a 1-d array of numbers, got "
            f"{checks.shown(pooled)}"
        )
    return replace(agent, pooled=np.require(pooled, np.float64, ("C", "W")))


def overlooked(task: Task, agents: list[BacktestAgent]) -> list[str]:
    """A sentence for each rule of any item that an agent ignores, and one if waste is free."""
    problem = task.hardest_problem()
    built = {agent.name: agent.fitted(task, np.array([0]))[1] for agent in agents}
    found = [sentence for each in built.items() for sentence in oversights(*each, problem)]
    if problem.shelf_life and not problem.waste_cost:
        found.append(
            "A unit that expires is taken to cost nothing, so large orders look cheap. Give "
            "--waste-cost, such as what you pay for a unit."
        )
    return found


def _extremes(task: Task) -> list[Items]:
    """Items on which to try an agent: it fits all if it fits these."""
    terms = task.terms
    figures = (terms.beta(0.0), terms.lead_time, terms.review_period, terms.shelf_life)
    chosen = {int(pick(each)) for each in figures for pick in (np.argmin, np.argmax)}
    return [np.array([item]) for item in sorted(chosen)]


def _checked(task: Task, agent: BacktestAgent) -> BacktestAgent:
    agent, built = _with_season(task, agent)
    for items in _extremes(task):
        agent.fitted(task, items)
    if isinstance(built, Oracle):
        raise ValueError(
            f"agent {agent.name!r} needs the true distribution, which a history does not have: "
            "the hindsight cost stands in for it"
        )
    if not is_compiled(built) and task.rules.max_demand is None:
        raise ValueError(
            f"agent {agent.name!r} acts on observations, whose size max_demand fixes: give "
            f"--max-demand, at least {task.largest.max():,} for these sales"
        )
    if not is_compiled(built):
        return replace(agent, plain=True, scans_levels=True)
    problem, built = agent.fitted(task, np.array([task.largest.argmax()]))
    return replace(agent, scans_levels=built.uses_counts or built.memory_rows > problem.max_demand)


def _with_season(task: Task, agent: BacktestAgent) -> tuple[BacktestAgent, Any]:
    """A season widens the observation, so a plain agent gets one only if it was asked for."""
    fits, refusals = [], []
    for season in dict.fromkeys([None, task.history.season]):
        told = replace(agent, season=season)
        try:
            fits.append((told, told.fitted(task, np.array([0]))[1]))
        except ValueError as error:
            refusals.append(error)
    if not fits:
        raise refusals[0]
    return fits[-1] if task.season_given or is_compiled(fits[-1][1]) else fits[0]
