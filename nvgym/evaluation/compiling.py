"""Compiles a study's agents before it starts, so that its time leaves that out.

Numba compiles one function at a time in a process. So while this one works through the agents from
the first, others start from the last, and hand their machine code over through the cache.
"""

import contextlib
import gc
import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numba.extending import is_jitted

from nvgym._jit.fingerprint import OUR_PACKAGES, package_of
from nvgym._jit.jit import missing_from_cache
from nvgym.agents.foreign.plain import is_declared
from nvgym.agents.registry import registered
from nvgym.simulation.policy import act_type
from nvgym.storage.jobs import Jobs
from nvgym.threads import check_stop, on_threads

MAX_PROCESSES = 3  # More would wait for the two slowest agents anyway.


def compile_ahead(jobs: Jobs, agents: dict[Any, Any], workers: int) -> None:
    """Play one period of each job. `agents` holds a built agent for some of their names."""
    by_act = {agent.act: name for name, agent in agents.items() if _shareable(agent)}
    waiting = deque(by_act.values())

    def play(name: str | None) -> None:
        study, maker = jobs[name]
        if not is_declared(maker):  # That one is called only for decisions that count.
            replace(study, periods=(1,)).play(maker, np.arange(1))

    def here() -> None:
        for name in _until_empty(waiting.popleft):
            play(name)

    def elsewhere() -> None:
        for name in _until_empty(waiting.pop):
            _compile_in_process(agents[name])

    processes = min(workers, MAX_PROCESSES, len(waiting))
    if processes > 1:
        tasks = [here] + [elsewhere] * (processes - 1)
        list(on_threads(tasks, processes))
    for name in jobs:
        play(name)


def compiling_beside(agent: Any, workers: int) -> contextlib.AbstractContextManager[Any]:
    """Meanwhile, another process compiles the agent, so that this one can do and compile the rest.

    A shipped agent's name will do, so this can start before there is a problem to build it for.
    """
    if isinstance(agent, str) and agent in registered():
        entry = registered()[agent]
        if entry.module.partition(".")[0] in OUR_PACKAGES:
            agent = entry.load()
    if workers > 1 and _shareable(agent):
        return _helper(agent)
    return contextlib.nullcontext()


def _until_empty(take: Callable[[], str]) -> Iterator[str]:
    with contextlib.suppress(IndexError):
        while True:
            yield take()


def _shareable(agent: Any) -> bool:
    """Whether another process could compile it for this one. It can import only our own agents."""
    ours = package_of(agent) in OUR_PACKAGES and is_jitted(getattr(agent, "act", None))
    return ours and missing_from_cache(agent.act, act_type().signature)


def _compile_in_process(agent: Any) -> None:
    with _helper(agent) as process:
        while process and process.poll() is None:
            check_stop()
            time.sleep(0.05)


@contextlib.contextmanager
def _helper(agent: Any) -> Iterator["subprocess.Popen[bytes] | None"]:
    """A process that compiles the agent. If it fails, that is done here, with any error."""
    command = [sys.executable, "-P", "-m", __name__]
    quiet = subprocess.DEVNULL
    process = None
    with contextlib.suppress(Exception), tempfile.TemporaryFile() as pickled:
        pickle.dump(agent, pickled)
        pickled.seek(0)
        process = subprocess.Popen(command, stdin=pickled, stdout=quiet, stderr=quiet)
    try:
        yield process
    finally:
        if process:
            process.kill()
            process.wait()


if __name__ == "__main__":
    # The study waits for this process, so it spends no time on tidying its memory.
    gc.disable()
    pickle.load(sys.stdin.buffer).act.compile(act_type().signature)
    os._exit(0)
