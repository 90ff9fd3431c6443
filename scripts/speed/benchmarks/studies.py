"""`compare` and `train`, each beside what it should keep up with."""

import multiprocessing
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.util import find_spec
from typing import Any

import gymnasium as gym
import numpy as np

import nvgym

from .envs import IDS
from .stepping import per_second
from .table import Row, Size, figure, interleaved, rate_ratio

DISTRIBUTIONS, PATHS, HORIZON = 1000, 100, 10_000  # The paper's study.
NEEDS_TORCH = "needs the `train` extra"


class OwnNewsvendor(nvgym.Agent):
    """`newsvendor` as a user would write it, from the public names."""

    uses_counts, uses_quantile = False, True

    @staticmethod
    @nvgym.compiled
    def act(seen: Any, own: Any, targets: Any) -> None:
        nvgym.quantile(seen, own, targets, 0, False)


class CountingNewsvendor(nvgym.Agent):
    """The same from `seen.at_most`, whose upkeep grows with `max_demand`."""

    @staticmethod
    @nvgym.compiled
    def act(seen: Any, own: Any, targets: Any) -> None:
        for lane in range(targets.size):
            own.scratch[lane] = np.ceil((seen.beta[lane] - 1e-12) * seen.elapsed[lane])
        nvgym.first_reaching(seen.at_most[:-1], own.scratch, targets)


def periods_per_second(
    agent: Any, distributions: int, workers: int, horizon: int = HORIZON, **env: Any
) -> float:
    """Counts the agent's periods alone, though the time also covers the study's floor."""
    sizes: dict[str, Any] = {"horizon": horizon, "distributions": distributions, "paths": PATHS}
    result = nvgym.compare([agent], workers=workers, **sizes, **env)
    return distributions * PATHS * horizon / result.seconds


def against_numpy(size: Size) -> Iterator[Row]:
    generator, draws = np.random.default_rng(0), np.empty(100_000)
    agents = "newsvendor", "sa"
    numpy, *ours = interleaved(
        size.rounds,
        partial(per_second, lambda: generator.random(out=draws).size, size.seconds),
        *(partial(periods_per_second, agent, size.of(DISTRIBUTIONS), 2) for agent in agents),
    )
    for agent, rates in zip(agents, ours, strict=True):
        name = f"`compare` of `{agent}` on 2 cores ÷ `Generator.random` on one"
        yield rate_ratio(name, rates, numpy, "≥ 1.3, aim 2.5")


def large_bound(size: Size) -> Iterator[Row]:
    timer = partial(periods_per_second, distributions=size.of(DISTRIBUTIONS // 4), workers=2)
    agents = "newsvendor", "sa"
    usual, *large = interleaved(
        size.rounds,
        partial(timer, "newsvendor"),
        *(partial(timer, agent, max_demand=2000) for agent in agents),
    )
    for agent, rates in zip(agents, large, strict=True):
        name = f"`compare` of `{agent}` at `max_demand` 2,000 ÷ `newsvendor` at 20"
        yield rate_ratio(name, rates, usual, "≥ 0.3, aim 0.6")


def workers(size: Size) -> Iterator[Row]:
    # The paper's prior by a name that has no floor, which each process would simulate again.
    timer = partial(periods_per_second, "newsvendor", demand="inseparable:0")
    half, spawn = size.of(DISTRIBUTIONS // 2), multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn) as first, ProcessPoolExecutor(1, spawn) as second:

        def side_by_side() -> float:
            futures = [pool.submit(timer, half, 1) for pool in (first, second)]
            return sum(future.result() for future in futures)

        side_by_side()
        together = partial(timer, 2 * half, 2)
        ours, theirs = interleaved(size.rounds, together, side_by_side)
    yield rate_ratio("2 workers ÷ two 1-worker processes", ours, theirs, "≥ 0.85, aim 1")


def own_agent(size: Size) -> Iterator[Row]:
    agents = OwnNewsvendor, CountingNewsvendor, "newsvendor"
    timers = [partial(periods_per_second, each, size.of(DISTRIBUTIONS), 2, 3000) for each in agents]
    own, counting, built_in = interleaved(size.rounds, *timers)
    yield rate_ratio("A user's `newsvendor` ÷ the built-in one", own, built_in, "≥ 0.9, aim 1")
    yield rate_ratio("The same, reading `seen.at_most`", counting, built_in)


def ppo(size: Size) -> Iterator[Row]:
    name, target = "`ppo` in `compare` ÷ Stable-Baselines3's `predict`, 2 cores", "≥ 3, aim 10"
    if not find_spec("stable_baselines3"):
        yield Row(name, (), target, NEEDS_TORCH)
        return
    import torch

    from benchmarks.torch_agent import to_stable_baselines

    torch.set_num_threads(2)
    env = gym.make_vec(IDS[0], 1024, horizon=1000)
    shipped = nvgym.make_agent("ppo", env)
    agent = to_stable_baselines(shipped.network, shipped.problem)
    observations = env.reset(seed=0)[0]
    state = None

    def step() -> int:
        nonlocal observations, state
        actions, state = agent.predict(observations, state, deterministic=True)
        observations = env.step(actions)[0]
        return env.num_envs

    step()
    ours, theirs = interleaved(
        size.rounds,
        partial(periods_per_second, "ppo", size.of(50), 2, 1000),
        partial(per_second, step, size.seconds),
    )
    yield rate_ratio(name, ours, theirs, target)


def training_share(size: Size) -> Iterator[Row]:
    yield env_share("The env's share of PPO training time", "< 10%, aim 3%", size)


def env_share(name: str, target: str, size: Size, env_id: str | None = None) -> Row:
    """How much of the time of a PPO training on this id goes to the env."""
    if not find_spec("stable_baselines3"):
        return Row(name, (), target, NEEDS_TORCH)

    def train(steps: int) -> Any:
        with tempfile.TemporaryDirectory() as folder:
            return nvgym.train(folder, algo="ppo", steps=steps, env_id=env_id)

    train(1)  # Compiles.
    result = train(size.of(300_000))
    detail = f"{figure(result.env_seconds)} s ÷ {figure(result.seconds)} s"
    return Row(name, [100 * result.env_seconds / result.seconds], target, detail, "%")
