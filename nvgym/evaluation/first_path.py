"""The start of a study's first path, as the picture in its report shows it."""

import itertools
from collections.abc import Mapping
from typing import Any

from nvgym.agents.foreign.plain import is_declared
from nvgym.agents.registry import Maker, find_maker
from nvgym.evaluation.plan import Study
from nvgym.simulation.accounts import Snapshot

SHOWN_PERIODS = 400


def first_episodes(jobs: Mapping[str, tuple[Study, Maker]]) -> dict[str, Any] | None:
    """The path's "demand", its "best" levels, and each agent's "levels".

    The path is played once more for this. So an agent that is to be called only for decisions that
    count is left out, and if all are, there is no picture.
    """
    paths = {}
    for name, (study, maker) in jobs.items():
        if not is_declared(maker):
            paths[name] = _snapshots(study, maker)
    if not paths:
        return None
    name, path = next(iter(paths.items()))
    study, _ = jobs[name]
    return {
        "demand": [snapshot.demand for snapshot in path[1:]],
        "best": _best_levels(study, path),
        "levels": {name: _levels(path) for name, path in paths.items()},
    }


def _snapshots(study: Study, maker: Maker) -> list[Snapshot]:
    return list(itertools.islice(study.first_path(maker), SHOWN_PERIODS + 1))


def _levels(path: list[Snapshot]) -> list[int]:
    return [snapshot.level for snapshot in path[1:]]


def _best_levels(study: Study, path: list[Snapshot]) -> list[int]:
    setting = study.setting
    if setting.demand.history is not None or not setting.has_oracle:
        return []
    if setting.is_myopic:
        return [snapshot.best_level for snapshot in path[:-1]]
    return _levels(_snapshots(study, find_maker("oracle")))
