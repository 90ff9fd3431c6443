"""The agents of a backtest: the problem that each is told, and what it learns across items."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.agents.base import is_compiled
from nvgym.agents.lineup import oversights
from nvgym.agents.oracle import Oracle
from nvgym.agents.registry import Maker, build, find_maker, name_agents
from nvgym.arrays import Reals
from nvgym.evaluation.backtest.task import Items, Task
from nvgym.inventory.problem import Problem
from nvgym.threads import interruptibly


@dataclass(frozen=True)
class Player:
    name: str
    maker: Maker
    season: int | None = None  # The one that it is told.
    plain: bool = False  # It acts on observations.
    scans_levels: bool = False  # Its work in a period grows with the bound.
    pooled: Reals | None = None  # What its `_pool` made of the whole history.

    def fitted(self, task: Task, items: Items) -> tuple[Problem, Any]:
        """The items' problem, and the agent. With no bound given, one like `fixed:50` gets room."""
        problem, refusal = replace(task.problem(items), season=self.season), None
        while True:
            try:
                return problem, build(self.name, self.maker, problem, 0)
            except ValueError as error:
                refusal = refusal or error
            bound = min(2 * problem.max_demand + 2, checks.MAX_DEMAND // (problem.lead_time + 1))
            if task.rules.max_demand is not None or bound <= problem.max_demand:
                raise refusal
            try:
                problem = replace(problem, max_demand=bound)
            except ValueError:
                raise refusal from None


def find_players(task: Task, agents: Any) -> list[Player]:
    """Refuses an agent that cannot replay this history, before any work."""
    named = name_agents(list(agents) if isinstance(agents, Iterator) else agents)
    return [_checked(task, Player(name, find_maker(agent))) for name, agent in named.items()]


def with_pool(task: Task, player: Player, **options: Any) -> Player:
    """An agent's `_pool` must let no period's figures depend on that period or a later one."""
    agent = player.fitted(task, np.array([0]))[1]
    if not hasattr(agent, "_pool"):
        return player
    lead_times = task.terms.lead_time.astype(np.int32)
    pooled = interruptibly(lambda: agent._pool(task.history, lead_times, **options))
    return replace(player, pooled=pooled)


def overlooked(task: Task, players: list[Player]) -> list[str]:
    """A sentence for each rule of any item that an agent ignores, and one if waste is free."""
    problem = task.hardest_problem()
    agents = {player.name: player.fitted(task, np.array([0]))[1] for player in players}
    found = [sentence for each in agents.items() for sentence in oversights(*each, problem)]
    if problem.shelf_life and not problem.waste_cost:
        found.append(
            "A unit that expires is taken to cost nothing, so large orders look cheap. Give "
            "--waste-cost, such as what you pay for a unit."
        )
    return found


def _extremes(task: Task) -> list[Items]:
    """Items on which to try an agent: it fits all if it fits these."""
    terms = task.terms
    figures = (terms.beta(0.0), terms.lead_time, terms.shelf_life)
    chosen = {int(pick(each)) for each in figures for pick in (np.argmin, np.argmax)}
    return [np.array([item]) for item in sorted(chosen)]


def _checked(task: Task, player: Player) -> Player:
    player, agent = _with_season(task, player)
    for items in _extremes(task):
        player.fitted(task, items)
    if isinstance(agent, Oracle):
        raise ValueError(
            f"agent {player.name!r} needs the true distribution, which a history does not have: "
            "the hindsight cost stands in for it"
        )
    if not is_compiled(agent) and task.rules.max_demand is None:
        raise ValueError(
            f"agent {player.name!r} acts on observations, whose size max_demand fixes: give "
            f"--max-demand, at least {task.largest.max():,} for these sales"
        )
    if not is_compiled(agent):
        return replace(player, plain=True, scans_levels=True)
    problem, agent = player.fitted(task, np.array([task.largest.argmax()]))
    return replace(player, scans_levels=agent.uses_counts or agent.memory_rows > problem.max_demand)


def _with_season(task: Task, player: Player) -> tuple[Player, Any]:
    """A season widens the observation, so a plain agent gets one only if it was asked for."""
    fits, refusals = [], []
    for season in dict.fromkeys([None, task.history.season]):
        told = replace(player, season=season)
        try:
            fits.append((told, told.fitted(task, np.array([0]))[1]))
        except ValueError as error:
            refusals.append(error)
    if not fits:
        raise refusals[0]
    return fits[-1] if task.season_given or is_compiled(fits[-1][1]) else fits[0]
