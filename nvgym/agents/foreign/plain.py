"""Decides how any object with a `predict` method plays a batch of lanes."""

import contextlib
import threading
import weakref
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from nvgym._jit.fingerprint import OUR_PACKAGES, package_of
from nvgym.agents.base import is_compiled
from nvgym.agents.foreign.batch_check import (
    SHORT,
    Build,
    Trial,
    learns_from_its_copies,
    mixes_lanes,
)
from nvgym.agents.foreign.calling import Batching, Callers
from nvgym.agents.foreign.functions import FunctionAgent
from nvgym.agents.identity import identity_of
from nvgym.agents.interface import interface_of
from nvgym.models.setting import AnyProblem
from nvgym.threads import check_stop

_KEEP_LANES_APART = (*OUR_PACKAGES, "stable_baselines3", "sb3_contrib")


class _Verdict(NamedTuple):
    batching: Batching
    is_split: bool = False  # Whether it answers a batch, and yet needs an agent for each lane.


_verdicts: "weakref.WeakKeyDictionary[Any, dict[Any, _Verdict]]" = weakref.WeakKeyDictionary()
_refused: "weakref.WeakSet[Any]" = weakref.WeakSet()
# Plain Python agents hold the interpreter anyway, and need not be safe to run on two threads.
_lock = threading.Lock()


@contextlib.contextmanager
def one_plain_agent() -> Iterator[None]:
    """Within this, no other thread runs a plain agent."""
    while not _lock.acquire(timeout=0.2):
        check_stop()
    try:
        yield
    finally:
        _lock.release()


def plain_callers(
    build: Build, problem: AnyProblem, seeds: Sequence[int], horizon: int, maker: Any = None
) -> Callers:
    """One agent for all lanes if it keeps them apart, and else one for each of `seeds`.

    The choice is remembered for `maker`, which is what `build` calls.
    """
    batching = _verdict(build, problem, horizon, maker).batching
    if batching is Batching.WHOLE_BATCH:
        seeds = seeds[:1]
    return Callers([build(int(seed)) for seed in seeds], batching, problem)


def is_split(build: Build, problem: AnyProblem, horizon: int, maker: Any) -> bool:
    """Whether the agent answers a batch, and yet is played as one agent for each lane."""
    return _verdict(build, problem, horizon, maker).is_split


def is_declared(maker: Any) -> bool:
    """Whether the user has said if it takes batches. It is then called only for real decisions."""
    return getattr(maker, "batched", None) is not None


def _verdict(build: Build, problem: AnyProblem, horizon: int, maker: Any) -> _Verdict:
    known = _verdicts.setdefault(maker or build, {})
    if (problem, horizon) not in known:
        known[problem, horizon] = _judge(build, problem, horizon, maker)
    return known[problem, horizon]


def _judge(build: Build, problem: AnyProblem, horizon: int, maker: Any) -> _Verdict:
    agent = build(0)
    code = type(agent)
    if isinstance(agent, FunctionAgent):
        code = maker  # The class is ours, but what it runs is the user's.
    elif is_compiled(agent) or package_of(code) in _KEEP_LANES_APART:
        return _Verdict(Batching.WHOLE_BATCH)
    if is_declared(maker) and maker.batched:
        return _Verdict(Batching.WHOLE_BATCH)
    if is_declared(maker):
        return _Verdict(Batching.ONE_ROW)

    untouched = identity_of(agent).digest
    alone = _batching_of_one_lane(build, problem)
    # Its copies have changed something that it can reach. That may be a harmless log or cache.
    shares = identity_of(agent).digest != untouched
    if shares and (code in _refused or learns_from_its_copies(build, alone, problem, pause=0)):
        raise _refusal(agent, code)
    answers_batches = _answers_batches(agent, problem)
    if answers_batches and not mixes_lanes(build, problem, horizon):
        return _Verdict(Batching.WHOLE_BATCH)
    if shares and learns_from_its_copies(build, alone, problem, pause=SHORT // 3):
        raise _refusal(agent, code)
    return _Verdict(alone, is_split=answers_batches)


def _batching_of_one_lane(build: Build, problem: AnyProblem) -> Batching:
    for batching in (Batching.ONE_ROW, Batching.BATCH_OF_ONE):
        if Trial(build(0), batching, problem).until(2).played:
            return batching
    return Batching.ONE_ROW  # It fails either way, and the real run will say why.


def _answers_batches(agent: Any, problem: AnyProblem) -> bool:
    action_shape = problem.action_space.shape or ()
    lanes = 3  # Fewer than any observation has fields, so the two cannot be confused.
    if action_shape == (lanes,):  # Nor must a batch be confused with the parts of one action.
        lanes = 2
    shapes = [(lanes, *action_shape)]
    if action_shape == (1,):
        shapes.append((lanes,))
    observations = interface_of(problem).sandbox(lanes).observe()
    callers = Callers([agent], Batching.WHOLE_BATCH, problem)
    try:
        return np.shape(callers.answer(observations, np.ones(lanes, bool))) in shapes
    except Exception:  # A real fault is raised again by the call with one observation.
        return False


def _refusal(agent: Any, code: Any) -> ValueError:
    if code is not None:
        _refused.add(code)  # What it has learned by now could hide the fault next time.
    if isinstance(agent, FunctionAgent):
        return ValueError(
            "the function remembers what it is shown, so one path's demand would steer another's "
            "orders. Make it a class with predict, which is built anew for each path"
        )
    return ValueError(
        f"agents built as {type(agent).__name__} share what they learn, so one path's demand "
        "would steer another's orders. Keep it on `self` and set it up in `__init__`: not in a "
        "class attribute, a global or a default argument"
    )
