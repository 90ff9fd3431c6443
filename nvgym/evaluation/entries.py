"""The agents that enter a comparison: each checked to fit, with what its table must say of it."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, NamedTuple

from nvgym.agents.foreign.masks import has_masks
from nvgym.agents.foreign.plain import is_split, one_plain_agent
from nvgym.agents.oracle import ORACLES
from nvgym.agents.registry import Maker, build, find_maker, orders_units, seeds_of
from nvgym.agents.remarks import oversights, remarks_on_training
from nvgym.evaluation.plan import Study
from nvgym.evaluation.wrapped import WrappedStudy

# The study of a comparison, with any changes to its env's arguments.
StudyFor = Callable[..., Study]

_SPLIT = (
    "acts on one path by the demand of others in its batch, so each path got an agent of its own. "
    "What its lanes would share, such as a budget, each had whole. To play whole batches, pass "
    "nvgym.as_agent(agent, batched=True)"
)


class Member(NamedTuple):
    """An agent, or one training seed of a group."""

    key: Hashable  # Of its job: the name or, in a group, the name and its place.
    study: Study
    maker: Maker
    agent: Any
    notes: list[str]


class Entry(NamedTuple):
    """One row of the table."""

    members: list[Member]
    is_group: bool


def enter(name: str, given: Any, study_for: StudyFor, settings: dict[str, Any]) -> Entry:
    """The row of what the user has `given`, in a comparison with these `settings`."""
    seeds = seeds_of(given)
    if seeds is None:
        return Entry([_member(name, name, given, study_for, settings)], is_group=False)
    members = [
        _member((name, place), name, seed, study_for, settings) for place, seed in enumerate(seeds)
    ]
    return Entry(members, is_group=True)


def _member(
    key: Hashable, name: str, given: Any, study_for: StudyFor, settings: dict[str, Any]
) -> Member:
    maker = find_maker(given)
    study = study_for()
    remarks = []
    if orders_units(maker, study.setting.problem):
        study = study_for(action="order")  # It has the same demands.
        if settings["wrap"]:
            remarks.append("orders units, so the wrapper gets those")
    problem = study.setting.problem
    agent = build(name, maker, problem, 0)

    if isinstance(agent, ORACLES):
        _check_oracle_can_play(study)
        remarks += _remarks_on_oracle(study)
    remarks += remarks_on_training(given, agent, settings)
    with one_plain_agent():
        if is_split(partial(maker, problem), problem, study.horizon, maker):
            remarks.append(_SPLIT)
    notes = oversights(name, agent, problem, gets_masks=_gives_masks(study))
    notes += [f"{name} {remark}." for remark in remarks]
    return Member(key, study, maker, agent, notes)


def _gives_masks(study: Study) -> bool:
    return isinstance(study, WrappedStudy) and has_masks(study.custom.make(**study.env_arguments))


def _check_oracle_can_play(study: Study) -> None:
    if study.setting.demand.history is not None:
        raise ValueError("oracle needs the true distribution, which a history does not have")
    if not study.setting.has_oracle:
        raise ValueError("oracle has no policy to play where the benchmark is only a cost")


def _remarks_on_oracle(study: Study) -> list[str]:
    """Why its row may not show 0, though it plays the benchmark."""
    setting = study.setting
    if isinstance(study, WrappedStudy):
        return [
            f"plays the best policy for the env without {study.custom.name}, and knows nothing of "
            "that code. So it is no optimum here, and other agents can beat it"
        ]
    reason = setting.why_oracle_has_regret()
    is_its_own_yardstick = study.realized and not setting.is_myopic
    if reason is None or is_its_own_yardstick:
        return []
    return [f"can have regret, because {reason}"]
