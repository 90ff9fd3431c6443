"""One episode of one agent, period by period."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from nvgym.agents.attach import warn_of_misfit
from nvgym.agents.base import is_compiled
from nvgym.agents.foreign.masks import has_masks
from nvgym.agents.interface import interface_of
from nvgym.agents.registry import build, find_maker, orders_units
from nvgym.envs.base.attributes import checked_seed
from nvgym.envs.base.episodes import BaseEpisodes
from nvgym.envs.choice import choose_env
from nvgym.envs.custom import core_of
from nvgym.evaluation.stepping import Stepping
from nvgym.streams import Use, coin_seeds, seed_keys

if TYPE_CHECKING:
    import pandas as pd

_FIRST_COLUMNS = ("period", "demand", "target", "order", "level", "inventory", "cost", "regret")


def trace(
    agent: Any,
    seed: int = 0,
    *,
    beta: float | None = None,
    env_id: Any = None,
    wrap: Callable[[Any], Any] | None = None,
    **env_arguments: Any,
) -> "pd.DataFrame":
    """The episode of `env.reset(seed=seed)`, with a row for each period.

    The columns are `period` (from 1), `target` and the keys of the env's `info`. The target is
    missing where the agent orders nothing to save a fixed cost. In a supply network, a cell holds
    an array where `info` does. With a wrapper or an env of your own, `reward` is what that paid.

    Args:
        agent: as for `make_agent`.
        seed: of the env and of the agent's coins.
        beta, env_id, wrap: as for `compare`.
        env_arguments: those of `gym.make`.
    """
    import pandas as pd

    seed = checked_seed(seed)
    chosen = choose_env(env_id, env_arguments, beta, wrap)
    maker = find_maker(agent)
    if orders_units(maker, chosen.setting().problem):
        chosen = chosen.changed(action="order")
    env = chosen.make()
    episodes = core_of(env)._episodes
    built = build(agent, maker, episodes.problem, 0)
    warn_of_misfit(agent, built, env, gets_masks=has_masks(env))

    agent_seed = seed
    if chosen.custom and not is_compiled(built):  # It would draw the very numbers of `np_random`.
        agent_seed = int(coin_seeds(seed_keys([seed], Use.WRAPPER))[0])
    stepping = Stepping([env], [seed], agent, maker, [agent_seed])
    rows: list[dict[str, Any]] = []
    while stepping.playing:
        target_of = _reader_of_targets(episodes)
        (step,) = stepping.play_period().values()
        row = {"period": len(rows) + 1, "target": target_of(step.action)} | step.info
        if chosen.custom:
            row["reward"] = step.reward
        rows.append(row)

    frame = pd.DataFrame(rows)
    if getattr(episodes.problem, "fixed_cost", 0):
        frame = frame.astype({"target": "Int64"})
    first = [name for name in _FIRST_COLUMNS if name in frame]
    return frame[[*first, *frame.columns.difference(first)]]


def _reader_of_targets(episodes: BaseEpisodes) -> Callable[[Any], Any]:
    """A function from the coming period's action to its target."""
    problem = episodes.problem
    interface = interface_of(problem)
    position = 0
    if problem.action == "order":
        fields = interface.named_fields(episodes.observe()[0])
        parts = (fields.get(name, 0) for name in ("inventory", "open_orders", "overdue"))
        position = int(sum(np.sum(part) for part in parts))

    def target_of(action: Any) -> Any:
        choice = interface.read_action(action)
        if problem.action == "order":
            return position + choice
        if getattr(problem, "fixed_cost", 0) and choice > problem.max_target:
            return None
        return choice

    return target_of
