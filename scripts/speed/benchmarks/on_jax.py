"""The JAX env and its example learner. A row for a GPU is not measured where JAX finds none."""

import runpy
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import nvgym
from nvgym.training.config import DEFAULT_STEPS

from .costs import ratio
from .processes import in_new_process
from .studies import NEEDS_TORCH
from .table import Row, Size, interleaved, rate_ratio

PAPER = "NonperishableNewsvendor-v0"
CHANGING = "ChangingNewsvendor-v0"
EXAMPLE = Path(__file__).parents[2] / "train_jax.py"
NEEDS_JAX = "needs the jax extra"
NEEDS_GPU = "JAX found no GPU"
CPU_LANES = 1024
GPU_LANES = 65_536
GPU_TARGETS = {PAPER: "≥ 750, aim 2,000", CHANGING: "≥ 100, aim 500"}
GPU_STEPS = 2_000_000
GPU_SEEDS = 64


def _gpu() -> str | None:
    import jax

    if jax.default_backend() != "gpu":
        return None
    return jax.devices()[0].device_kind


def steps(size: Size) -> Iterator[Row]:
    name = f"JAX env on {CPU_LANES:,} lanes ÷ a JAX CartPole"
    if not find_spec("jax"):
        yield Row(name, detail=NEEDS_JAX)
        return
    from .jax_stepping import CartPole, step_timer

    envs = [nvgym.make_jax(PAPER), nvgym.make_jax(CHANGING), (CartPole(), None)]
    timers = [step_timer(*each, CPU_LANES, size.seconds) for each in envs]
    ours, changing, theirs = interleaved(size.rounds, *timers)
    yield rate_ratio(name, ours, theirs)
    yield rate_ratio("The same, with demand that changes", changing, theirs)

    targets = GPU_TARGETS | {"CartPole": ""}
    for (label, target), env in zip(targets.items(), envs, strict=True):
        name = f"`{label}` in JAX on a GPU, {GPU_LANES:,} lanes"
        gpu = _gpu()
        if gpu is None:
            yield Row(name, (), target, NEEDS_GPU)
            continue
        (rates,) = interleaved(size.rounds, step_timer(*env, GPU_LANES, size.seconds))
        yield Row(name, rates / 1e6, target, gpu, "M/s")


def _example_seconds(seeds: int, steps: int) -> tuple[float, float]:
    """Of the example: until it has compiled, its pool included, and then of its training."""
    import jax

    start = time.perf_counter()
    example = runpy.run_path(str(EXAMPLE))
    env, params = nvgym.make_jax(PAPER)
    ppo = example["PPO"](env, example["settings_for"](env, steps))
    keys = jax.random.split(jax.random.key(0), seeds)
    train = jax.jit(ppo.train_seeds).lower(keys, params).compile()
    compiled = time.perf_counter()
    jax.block_until_ready(train(keys, params))
    return compiled - start, time.perf_counter() - compiled


def _all_example_seconds(size: Size) -> float:
    steps = size.of(runpy.run_path(str(EXAMPLE))["Settings"]().steps)
    return sum(_example_seconds(1, steps))


def _mlp_seconds(size: Size) -> float:
    """The learning and its validation, without the imports and the final test."""
    steps = size.of(DEFAULT_STEPS["mlp"]["ppo"])
    with tempfile.TemporaryDirectory() as folder:
        return nvgym.train(folder, policy="mlp", steps=steps).seconds


def training(size: Size) -> Iterator[Row]:
    name = "`train_jax.py` for one seed, compiling included ÷ `train --policy mlp`"
    target = "≤ 0.5, aim 0.2"
    if not find_spec("jax"):
        yield Row(name, (), target, NEEDS_JAX)
        return
    if find_spec("stable_baselines3"):
        sides: list[Any] = [_all_example_seconds, _mlp_seconds]
        ours, theirs = interleaved(1, *(partial(in_new_process, side, size) for side in sides))
        yield ratio(name, ours, theirs, target)
    else:
        yield Row(name, (), target, NEEDS_TORCH)

    steps = size.of(GPU_STEPS)
    name = f"{GPU_SEEDS} seeds of {steps:,} steps on a GPU, after compiling"
    gpu = _gpu()
    if gpu is None:
        yield Row(name, (), "≤ 5, aim 2", NEEDS_GPU)
    else:
        _, seconds = _example_seconds(GPU_SEEDS, steps)
        yield Row(name, [seconds], "≤ 5, aim 2", gpu, " s")
