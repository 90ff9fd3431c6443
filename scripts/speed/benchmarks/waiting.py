"""Where a researcher waits: on the first run, on a plain agent, and beside a study in JAX."""

import subprocess
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym

import nvgym

from .costs import ratio, seconds_of, with_empty_cache
from .peers import JAX, PYTHON, Unavailable, install
from .stepping import per_second, stepper
from .studies import DISTRIBUTIONS, HORIZON, PATHS, periods_per_second
from .table import Row, Size, interleaved, rate_ratio

STEPS = """
import sys, gymnasium
env = gymnasium.make(sys.argv[1], horizon=int(sys.argv[2]))
env.reset(seed=0)
for _ in range(int(sys.argv[2])):
    env.step(5)
"""


class Remembers:
    """A plain agent with its history on `self`, and next to no work of its own."""

    def __init__(self, problem: nvgym.Problem) -> None:
        self.problem = problem
        self.history: list[Any] = []

    def predict(self, observation: Any, state: Any = None) -> tuple[int, Any]:
        self.history.append(observation[0])
        return 8, state


class Reads(Remembers):
    def predict(self, observation: Any, state: Any = None) -> tuple[int, Any]:
        self.history.append(nvgym.read_observation(observation, self.problem)["sales"])
        return int(self.history[-1]), state


def _microseconds_a_call(agent: type, paths: int, horizon: int = 200) -> float:
    start = time.perf_counter()
    nvgym.compare([agent], demand="poisson:8", horizon=horizon, paths=paths, workers=1)
    return (time.perf_counter() - start) * 1e6 / (paths * horizon)


def plain_agent(size: Size) -> Iterator[Row]:
    """All of `compare`'s time counts as ours."""
    cartpole = stepper(gym.make("CartPole-v1"))
    _microseconds_a_call(Reads, 2)
    bare, reading, theirs = interleaved(
        size.rounds,
        *(partial(_microseconds_a_call, agent, size.of(1000)) for agent in (Remembers, Reads)),
        lambda: 1e6 / per_second(cartpole, size.seconds),
    )
    yield ratio("A call of a plain agent ÷ a step of `CartPole-v1`", bare, theirs, "< 1", "µs")
    yield ratio("The same, with `read_observation` in it", reading, theirs, "< 1", "µs")


def _cold_and_warm(name: str, target: str, rounds: int, *words: str) -> Row:
    def twice() -> Any:
        with tempfile.TemporaryDirectory() as cache:
            return [seconds_of(*words, NUMBA_CACHE_DIR=cache) for _ in range(2)]

    cold, warm = interleaved(rounds, twice)[:, 0]
    return ratio(f"{name}, empty cache ÷ warm", cold, warm, target)


def first_steps(size: Size) -> Iterator[Row]:
    """A short run compiles nothing, so a longer one fills the cache for the warm side."""
    for name in ("Nonperishable", "Changing", "Contextual", "Perishable"):
        run = partial(seconds_of, "-c", STEPS, f"nvgym:{name}Newsvendor-v0")
        run("20000")
        timers = partial(with_empty_cache, run, "100"), partial(run, "100")
        cold, warm = interleaved(min(size.rounds, 3), *timers)
        label = f"First 100 steps of `{name}Newsvendor-v0`, empty cache ÷ warm"
        yield ratio(label, cold, warm, "≤ 3, aim 1.5")


def first_compare(size: Size) -> Iterator[Row]:
    words = "-m", "nvgym", "compare"
    yield _cold_and_warm("The default `compare`", "≤ 3, aim 2", min(size.rounds, 3), *words)


def first_order(size: Size) -> Iterator[Row]:
    words = "-m", "nvgym", "order", "--sample"
    yield _cold_and_warm("`order --sample`", "≤ 7, aim 3", min(size.rounds, 3), *words)


def _jax_periods_per_second(agent: str, distributions: int) -> float:
    program = Path(__file__).with_name("jax_study.py")
    words = [PYTHON, "-I", program, agent, distributions, PATHS, HORIZON]
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True)
    if done.returncode:
        raise Unavailable(f"failed: {done.stderr.strip().splitlines()[-1][:120]}")
    return float(done.stdout.split()[0])


def against_jax(size: Size) -> Iterator[Row]:
    """JAX's time leaves out its compilation, and it plays a tenth of the distributions."""
    for agent in ("newsvendor", "sa"):
        name = f"`compare` of `{agent}` ÷ the same study in JAX, 2 cores"
        try:
            install(JAX)
            ours, theirs = interleaved(
                min(size.rounds, 3),
                partial(periods_per_second, agent, size.of(DISTRIBUTIONS), 2),
                partial(_jax_periods_per_second, agent, size.of(DISTRIBUTIONS // 10)),
            )
        except Unavailable as error:
            yield Row(name, detail=str(error))
        else:
            yield rate_ratio(name, ours, theirs)
