"""Decides how any object with a `predict` method plays a batch of lanes."""

import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np

from nvgym._jit.fingerprint import OUR_PACKAGES, package_of
from nvgym.agents.base import is_compiled
from nvgym.agents.foreign.batch_check import SHORT, BatchCheck, Build, feels_others, mixes_lanes
from nvgym.agents.foreign.calling import Callers, observe
from nvgym.agents.identity import identity_of
from nvgym.inventory.problem import Problem
from nvgym.inventory.system import initial_state

_KEEP_LANES_APART = (*OUR_PACKAGES, "stable_baselines3", "sb3_contrib")
_decided: "weakref.WeakKeyDictionary[Any, dict[Any, int]]" = weakref.WeakKeyDictionary()
_refused: "weakref.WeakSet[type]" = weakref.WeakSet()


def plain_callers(
    build: Build, problem: Problem, seeds: Sequence[int], horizon: int, maker: Any = None
) -> Callers:
    """One agent for all lanes if it keeps them apart, and else one for each of `seeds`.

    The choice is remembered for `maker`, which is what `build` calls.
    """
    known = _decided.setdefault(maker or build, {})
    if (problem, horizon) not in known:
        known[problem, horizon] = _choose_parts(build, problem, horizon)
    parts = known[problem, horizon]
    agents = [build(int(seed)) for seed in (seeds[:1] if parts == Callers.ALL else seeds)]
    return Callers(agents, parts, problem)


def only_seems_to_batch(build: Build, problem: Problem, horizon: int, maker: Any) -> bool:
    """Whether it answers a batch, and yet needs an agent for each lane."""
    callers = plain_callers(build, problem, [0], horizon, maker)
    return callers.parts != Callers.ALL and _answers_batches(build(0), problem)


def _choose_parts(build: Build, problem: Problem, horizon: int) -> int:
    agent = build(0)
    if is_compiled(agent) or package_of(type(agent)) in _KEEP_LANES_APART:
        return Callers.ALL
    untouched, parts = identity_of(agent).digest, Callers.ROW
    if not BatchCheck(build(0), parts, problem).until(2).played:
        takes_batches = BatchCheck(build(0), Callers.BATCH_OF_ONE, problem).until(2).played
        parts = Callers.BATCH_OF_ONE if takes_batches else parts
    # What they share may be a log or a cache, which does no harm.
    shares = identity_of(agent).digest != untouched
    if not (shares and (type(agent) in _refused or feels_others(build, parts, problem, 0))):
        if _answers_batches(agent, problem) and not mixes_lanes(build, problem, horizon):
            return Callers.ALL
        if not (shares and feels_others(build, parts, problem, SHORT // 3)):
            return parts
    _refused.add(type(agent))  # What it has learned by now could hide the fault next time.
    raise ValueError(
        f"agents built as {type(agent).__name__} share what they learn, so one path's demand "
        "would steer another's orders. Keep it on `self` and set it up in `__init__`: not in a "
        "class attribute, a global or a default argument"
    )


def _answers_batches(agent: Any, problem: Problem) -> bool:
    lanes = 3  # Fewer than any observation has fields, so the two cannot be confused.
    observations = observe(initial_state(problem, lanes), problem)
    try:
        actions = Callers([agent], Callers.ALL, problem).answer(observations, np.ones(lanes, bool))
        return np.shape(actions) in [(lanes,), *[(lanes, 1)] * (problem.action == "continuous")]
    except Exception:  # A real fault is raised again by the call with one observation.
        return False
