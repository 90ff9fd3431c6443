"""Agents and observation fields for a given env, whatever wraps it."""

import warnings
from typing import Any

from numpy.typing import ArrayLike

from nvgym.agents.asking import ask, benchmark_policy
from nvgym.agents.foreign.normalised import behind
from nvgym.agents.lineup import oversights
from nvgym.agents.oracle import Oracle
from nvgym.agents.registry import build, find_maker
from nvgym.inventory.problem import Problem
from nvgym.inventory.reading import named_fields


def make_agent(name: Any, env: Any, seed: int | None = None, **options: Any) -> Any:
    """Build an agent for a single or vector env.

    Args:
        name: a registered name, a folder written by `train`, a Stable-Baselines3 `.zip`,
            `module:Class`, or a class.
        env: the env, through any wrappers, or its `Problem`.
        seed: fixes the agent's coin flips.
        options: go to the agent, such as `level=7` for `"fixed"`.
    """
    agent = build(name, find_maker(name), _problem_of(env), seed, **options)
    if isinstance(name, str):
        for sentence in oversights(name, agent, _problem_of(env)):
            warnings.warn(sentence, stacklevel=2)
    if isinstance(agent, Oracle) and not isinstance(env, Problem):
        return agent.following(env)
    return behind(env, agent)


def read_observation(observation: ArrayLike, env: Any) -> dict[str, Any]:
    """The fields of one observation or a batch, by name, in units and periods.

    Args:
        observation: as the env gave it, with no wrapper between.
        env: that env, or its `Problem`.
    """
    return named_fields(observation, _problem_of(env))


def _problem_of(env: Any) -> Problem:
    if isinstance(env, Problem):
        return env
    problems = set(ask(env, "problem"))
    if len(problems) > 1:
        raise ValueError("env must have the same settings in every lane, and they differ")
    return problems.pop()


_policy_of = benchmark_policy  # A pickled `oracle` of release 2 names it here.
