"""Single episodes, period by period."""

import itertools
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from nvgym.agents.attach import make_agent
from nvgym.agents.oracle import Oracle
from nvgym.agents.plain import plain_callers
from nvgym.agents.registry import Maker
from nvgym.envs.arguments import with_shorthands
from nvgym.envs.single import NewsvendorEnv
from nvgym.evaluation.plan import Study
from nvgym.inventory.actions import to_actions

if TYPE_CHECKING:
    import pandas as pd

SHOWN_PERIODS = 400
_COLUMNS = ["period", "demand", "target", "order", "level", "inventory", "cost", "regret"]


def trace(
    agent: Any,
    seed: int = 0,
    *,
    beta: float | None = None,
    env_id: str | None = None,
    **env_arguments: Any,
) -> "pd.DataFrame":
    """The episode of `env.reset(seed=seed)`, with a row for each period.

    The columns are `period` (from 1), `target` and the keys of the env's `info`. The target is
    missing where the agent orders nothing to save a fixed cost.

    Args:
        agent: as for `make_agent`.
        seed: of the env and of the agent's coins.
        beta, env_id: as for `compare`.
        env_arguments: those of `gym.make`.
    """
    import pandas as pd

    env = NewsvendorEnv(**with_shorthands(env_arguments, beta, env_id))
    problem, truncated = env.problem, False
    rows: list[dict[str, Any]] = []
    env.reset(seed=seed)
    callers = plain_callers(partial(make_agent, agent, env), problem, [seed], env.horizon)
    seen, chosen = env._episodes.simulation.system.seen, np.zeros(1, np.int32)
    while not truncated:
        callers.act(seen, chosen)
        action = target = int(chosen[0])
        if problem.action == "order":
            target += int(seen.inventory[0] + seen.open_orders.sum() + seen.overdue.sum())
        else:
            action = to_actions(chosen, seen, problem)[0]
        waits = problem.fixed_cost > 0 and problem.action != "order" and target > problem.max_target
        *_, truncated, info = env.step(action)
        rows.append({"period": len(rows) + 1, "target": None if waits else target} | info)
    frame = pd.DataFrame(rows)
    frame = frame.astype({"target": "Int64"}) if problem.fixed_cost else frame
    return frame[[*_COLUMNS, *frame.columns.difference(_COLUMNS)]]


def first_episodes(jobs: Mapping[str | None, tuple[Study, Maker]]) -> dict[str, Any]:
    """The start of a study's first path: its demands, its best levels, and each agent's levels."""
    study = next(iter(jobs.values()))[0]
    courses = {name: _course(*job) for name, job in jobs.items() if name is not None}
    demands, _, best = next(iter(courses.values()))
    if study.setting.demand.history is not None:
        best = []
    elif not study.setting.problem.myopic:
        best = _course(study, Oracle)[1]
    levels = {name: course[1] for name, course in courses.items()}
    return {"demand": demands, "best": best, "levels": levels}


def _course(study: Study, maker: Maker) -> list[list[int]]:
    """Demands, levels, and the benchmark's target in a myopic problem."""
    rows = [
        (
            simulation.demands[0],
            simulation.system.seen.level[0],
            simulation.policy.order_up_to.sum(),
        )
        for simulation in itertools.islice(study.first_path(maker), SHOWN_PERIODS + 1)
    ]
    demands, levels, best = np.transpose(rows).tolist()
    return [demands[1:], levels[1:], best[:-1]]
