"""The chain and the two suppliers: their steps, their training and their default comparison."""

from collections.abc import Iterator
from functools import partial

import gymnasium as gym

from .costs import ratio, seconds_of
from .envs import LANES, beside_peer, timer_of
from .peers import CHAIN_PEER
from .studies import env_share
from .table import Row, Size, interleaved, rate_ratio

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
    for env_id in IDS:
        name = f"The env's share of PPO training time on `{env_id}`"
        yield env_share(name, "≤ 35%, aim 15%", size, env_id)


def default_compare(size: Size) -> Iterator[Row]:
    timers = []
    for env_id in ("NonperishableNewsvendor-v0", *IDS):
        timers.append(partial(seconds_of, "-m", "nvgym", "compare", "--env", env_id))
    times = interleaved(min(size.rounds, 3) + 1, *timers)
    papers, *networks = times[:, 1:]  # The first round fills the cache.
    for env_id, seconds in zip(IDS, networks, strict=True):
        name = f"The default `compare` on `{env_id}` ÷ on the paper's id, warm"
        yield ratio(name, seconds, papers, "≤ 3, aim 1")
