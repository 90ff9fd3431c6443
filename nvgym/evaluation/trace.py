"""Single episodes, period by period."""

import itertools
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from nvgym import checks
from nvgym.agents.attach import make_agent
from nvgym.agents.base import is_compiled
from nvgym.agents.foreign.plain import plain_callers
from nvgym.agents.oracle import Oracle
from nvgym.agents.registry import Maker, find_maker, own_problem
from nvgym.evaluation.custom_env import CustomEnv, choose_env, core_of, seed_spaces
from nvgym.evaluation.plan import Study
from nvgym.inventory.actions import to_actions
from nvgym.streams import Use, coin_seeds, seed_keys

if TYPE_CHECKING:
    import pandas as pd

SHOWN_PERIODS = 400
_COLUMNS = ["period", "demand", "target", "order", "level", "inventory", "cost", "regret"]


def trace(
    agent: Any,
    seed: int = 0,
    *,
    beta: float | None = None,
    env_id: str | type | None = None,
    wrap: Callable[[Any], Any] | None = None,
    **env_arguments: Any,
) -> "pd.DataFrame":
    """The episode of `env.reset(seed=seed)`, with a row for each period.

    The columns are `period` (from 1), `target` and the keys of the env's `info`. The target is
    missing where the agent orders nothing to save a fixed cost. With a wrapper or an env of your
    own, `reward` is what that paid.

    Args:
        agent: as for `make_agent`.
        seed: of the env and of the agent's coins.
        beta, env_id, wrap: as for `compare`.
        env_arguments: those of `gym.make`.
    """
    import pandas as pd

    arguments, custom = choose_env(env_arguments, beta, env_id, wrap)
    env = (custom or CustomEnv()).make(**arguments)
    if (problem := own_problem(find_maker(agent), core_of(env).problem)) != core_of(env).problem:
        env = (custom or CustomEnv()).make(**arguments | {"action": problem.action})
    seed = checks.whole_number("seed", seed, 0, 2**128)
    observation, _ = seed_spaces(env, seed).reset(seed=seed)
    episodes = core_of(env)._episodes
    build = partial(make_agent, agent, env)
    if custom and not is_compiled(build(seed)):  # It would draw the very numbers of `np_random`.
        seed = int(coin_seeds(seed_keys([seed], Use.WRAPPER))[0])
    callers, ended = plain_callers(build, problem, [seed], episodes.horizon), False
    rows: list[dict[str, Any]] = []
    while not ended:
        seen = episodes.simulation.system.seen
        chosen = callers.choose(observation[None], np.array([not rows]))
        action = target = int(chosen[0])
        if problem.action == "order":
            target += int(seen.inventory[0] + seen.open_orders.sum() + seen.overdue.sum())
        else:
            action = to_actions(chosen, seen, problem)[0]
        waits = problem.fixed_cost > 0 and problem.action != "order" and target > problem.max_target
        observation, reward, terminated, truncated, info = env.step(action)
        rows.append({"period": len(rows) + 1, "target": None if waits else target} | info)
        rows[-1] |= {"reward": reward} if custom else {}
        ended = terminated or truncated
    frame = pd.DataFrame(rows)
    frame = frame.astype({"target": "Int64"}) if problem.fixed_cost else frame
    return frame[
        [*(each for each in _COLUMNS if each in frame), *frame.columns.difference(_COLUMNS)]
    ]


def first_episodes(jobs: Mapping[str, tuple[Study, Maker]]) -> dict[str, Any]:
    """The start of a study's first path: its demands, its best levels, and each agent's levels."""
    study = next(iter(jobs.values()))[0]
    courses = {name: _course(*job) for name, job in jobs.items()}
    demands, _, best = next(iter(courses.values()))
    if study.setting.demand.history is not None or not study.setting.has_oracle:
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
