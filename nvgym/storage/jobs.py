"""What a folder records of each job, so that a resumed run is known to play the same thing."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Protocol

import numpy as np

from nvgym.agents.base import Agent, is_compiled
from nvgym.agents.driver import one_plain_agent
from nvgym.agents.dry_run import checked_act
from nvgym.agents.foreign.adapted import model_inside
from nvgym.agents.foreign.masks import takes_masks
from nvgym.agents.foreign.plain import is_split
from nvgym.agents.foreign.stable_baselines import is_model
from nvgym.agents.identity import Identity
from nvgym.agents.registry import Maker

_OUR_PACKAGES = ("nvgym", "nvgym_baselines")


class StoredStudy(Protocol):
    """What a folder asks of a study. `evaluation` has the studies themselves."""

    @property
    def setting(self) -> Any:
        """Its `problem` is what the agents are built for."""

    @property
    def periods(self) -> Sequence[int]:
        """Those at which regret is recorded. Each is a column, and they come first."""

    @property
    def distributions(self) -> int: ...

    @property
    def paths(self) -> int: ...

    @property
    def columns(self) -> int: ...

    def demand_identity(self) -> Sequence[Any]:
        """All that decides the demands, beyond the settings."""

    def block_at(self, start: int, maker: Maker) -> Any:
        """The block that begins at this unit. It has `start`, `stop` and `run()`."""


Jobs = Mapping[Any, tuple[Any, Maker]]  # name -> a `StoredStudy`, and the agent that plays it


def job_digests(study: StoredStudy, maker: Maker) -> dict[str, Any]:
    """Our own agents and priors count by name and value, so that a later release can resume."""
    agent = maker(study.setting.problem, 0)  # Built, since it may read its weights from a file.
    digests: dict[str, Any] = {
        "agent": _agent_digest(agent, maker),
        "demand": Identity(*study.demand_identity()).digest,
        "sizes": Identity(study.periods, study.distributions, study.paths).digest,
    }
    if _is_our_compiled(agent) and hasattr(agent, "revision"):
        digests["revision"] = agent.revision
    return digests


def _package_of(agent: object) -> str:
    return type(agent).__module__.partition(".")[0]


def _is_our_compiled(agent: object) -> bool:
    return isinstance(agent, Agent) and _package_of(agent) in _OUR_PACKAGES


def _agent_digest(agent: Any, maker: Maker) -> str:
    if _is_our_compiled(agent):
        parameters = np.array(agent.parameters, "<f8").tobytes()
        return Identity(type(agent).__name__, parameters).digest
    if is_model(agent) or _package_of(agent) in _OUR_PACKAGES:
        return Identity(maker, agent).digest
    # A user's agent counts by its code, even if its package is installed.
    return Identity(maker, agent, package=_package_of(agent)).digest


def corrections(study: StoredStudy, maker: Maker) -> bytes:
    """A mark for each fault of an earlier release that touched this job.

    Blocks are sealed with the marks, so those from before a correction are played anew.
    """
    marks = b""
    if _was_played_wrongly(study, maker):
        marks += b"corrected"
    if hasattr(study, "custom"):  # A wrapper once shared its random stream with the agent.
        marks += b"own streams"
    model = model_inside(maker(study.setting.problem, 0))
    if is_model(model) and takes_masks(model):  # It once got none.
        marks += b"masks"
    return marks


def _was_played_wrongly(study: StoredStudy, maker: Maker) -> bool:
    """Whether the first release left the agent's counts at 0, or gave its paths one history."""
    problem = study.setting.problem
    agent = maker(problem, 0)
    if is_compiled(agent):
        checked = checked_act(agent)
        return bool(checked and checked.reads_counts and not agent.uses_counts)
    with one_plain_agent():
        return is_split(partial(maker, problem), problem, study.periods[-1], maker)
