"""Agents and observation fields for a given env, whatever wraps it."""

import contextlib
import warnings
from typing import Any

from numpy.typing import ArrayLike

from nvgym.agents.asking import ask, benchmark_policy
from nvgym.agents.foreign.adapted import lacks_masks
from nvgym.agents.foreign.masks import has_masks, with_masks_of
from nvgym.agents.foreign.normalised import scaled_only_once
from nvgym.agents.interface import interface_of
from nvgym.agents.oracle import ORACLES
from nvgym.agents.registry import Maker, build, find_maker, name_of
from nvgym.agents.remarks import oversights, remarks_on_training
from nvgym.models.setting import AnyProblem, describe_problem


def make_agent(name: Any, env: Any, seed: int | None = None, **options: Any) -> Any:
    """Build an agent for a single or vector env.

    It warns if the agent ignores an option of the env, or was trained on other settings.

    Args:
        name: a registered name, a folder written by `train`, a Stable-Baselines3 `.zip`,
            `module:Class`, or a class.
        env: the env, through any wrappers, or its `Problem`.
        seed: fixes the agent's coin flips.
        options: go to the agent, such as `level=7` for `"fixed"`.
    """
    agent = attach(name, find_maker(name), env, seed, **options)
    warn_of_misfit(name, agent, env, gets_masks=has_masks(env))
    return with_masks_of(env, agent)


def read_observation(observation: ArrayLike, env: Any) -> dict[str, Any]:
    """The fields of one observation or a batch, by name, in units and periods.

    Args:
        observation: as the env gave it, with no wrapper between.
        env: that env, or its `Problem`.
    """
    return interface_of(_problem_of(env)).named_fields(observation)


def attach(name: object, maker: Maker, env: Any, seed: int | None, **options: Any) -> Any:
    """The maker's agent for this env, or for a problem."""
    agent = build(name, maker, _problem_of(env), seed, **options)
    if isinstance(agent, ORACLES) and not isinstance(env, AnyProblem):
        return agent.following(env)
    return scaled_only_once(env, agent)


def warn_of_misfit(given: Any, agent: Any, env: Any, gets_masks: bool) -> None:
    """Warn of what a comparison would note. `agent` was built from what the user has `given`."""
    problem = _problem_of(env)
    sentences = []
    if isinstance(given, str) or lacks_masks(agent):
        sentences += oversights(name_of(given), agent, problem, gets_masks)
    settings = describe_problem(problem)
    with contextlib.suppress(TypeError, AttributeError):  # It is only a problem.
        settings = ask(env, "_settings")[0]
    for remark in remarks_on_training(given, agent, settings):
        sentences.append(f"{name_of(given)} {remark}.")
    for sentence in sentences:
        warnings.warn(sentence, stacklevel=3)


def _problem_of(env: Any) -> AnyProblem:
    if isinstance(env, AnyProblem):
        return env
    problems = set(ask(env, "problem"))
    if len(problems) > 1:
        raise ValueError("env must have the same settings in every lane, and they differ")
    return problems.pop()


_policy_of = benchmark_policy  # A pickled `oracle` of release 2 names it here.
