"""The chain and the two suppliers: their steps, their training and their default comparison."""

import tempfile
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec

import gymnasium as gym

import nvgym

from .costs import ratio, seconds_of
from .envs import LANES, beside_peer, timer_of
from .peers import CHAIN_PEER
from .studies import NEEDS_TORCH
from .table import Row, Size, figure, interleaved, rate_ratio

CHAIN = "SerialNewsvendor-v0"
IDS = (CHAIN, "DualSourcingNewsvendor-v0")


def vector(size: Size) -> Iterator[Row]:
    """Each reset solves a new distribution."""
    timers = [timer_of(gym.make_vec(each, LANES), size) for each in (CHAIN, "CartPole-v1")]
    ours, theirs = interleaved(size.rounds, *timers)
    name = f"The chain's vector env of {LANES:,} ÷ CartPole's"
    yield rate_ratio(name, ours, theirs, "≥ 0.05, aim 0.2")


def peer(size: Size) -> Iterator[Row]:
    name = f"One chain ÷ `InvManagement` of {CHAIN_PEER.label}"
    yield beside_peer(name, timer_of(gym.make(CHAIN), size), CHAIN_PEER, size)


def training_share(size: Size) -> Iterator[Row]:
    target = "≤ 35%, aim 15%"
    for env_id in IDS:
        name = f"The env's share of PPO training time on `{env_id}`"
        if not find_spec("stable_baselines3"):
            yield Row(name, (), target, NEEDS_TORCH)
            continue
        with tempfile.TemporaryDirectory() as folder:
            result = nvgym.train(folder, env_id=env_id, steps=size.of(300_000))
        detail = f"{figure(result.env_seconds)} s ÷ {figure(result.seconds)} s"
        yield Row(name, [100 * result.env_seconds / result.seconds], target, detail, "%")


def default_compare(size: Size) -> Iterator[Row]:
    timers = []
    for env_id in ("NonperishableNewsvendor-v0", *IDS):
        timers.append(partial(seconds_of, "-m", "nvgym", "compare", "--env", env_id))
    times = interleaved(min(size.rounds, 3) + 1, *timers)
    papers, *networks = times[:, 1:]  # The first round fills the cache.
    for env_id, seconds in zip(IDS, networks, strict=True):
        name = f"The default `compare` on `{env_id}` ÷ on the paper's id, warm"
        yield ratio(name, seconds, papers, "≤ 3, aim 1")
