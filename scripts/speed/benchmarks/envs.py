"""The envs, beside CartPole and the other inventory simulators."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import gymnasium as gym

from nvgym._jit import quick_start

from .peers import DYNAPLEX, PEERS, Peer, Unavailable, running
from .stepping import LOST_SALES, per_second, stepper
from .table import Row, Size, interleaved, rate_ratio

IDS = ("nvgym:NonperishableNewsvendor-v0", "CartPole-v1")
CHANGING, CONTEXTUAL = "nvgym:ChangingNewsvendor-v0", "nvgym:ContextualNewsvendor-v0"
LANES = 1024


def timer_of(env: Any, size: Size) -> Callable[[], float]:
    return partial(per_second, stepper(env), size.seconds)


def _single_timer(env_id: str, size: Size) -> Callable[[], float]:
    quick_start.turns_left = 0  # With an empty cache, it would start as plain Python.
    return timer_of(gym.make(env_id), size)


def single(size: Size) -> Iterator[Row]:
    timers = [_single_timer(each, size) for each in (*IDS, CHANGING)]
    ours, theirs, changing = interleaved(size.rounds, *timers)
    yield rate_ratio("One env ÷ `CartPole-v1`", ours, theirs, "≥ 1, aim 2")
    yield rate_ratio("The same, with demand that changes", changing, theirs, "≥ 1")


def vector(size: Size) -> Iterator[Row]:
    timers = [timer_of(gym.make_vec(each, LANES), size) for each in (*IDS, CHANGING, CONTEXTUAL)]
    ours, theirs, changing, contextual = interleaved(size.rounds, *timers)
    yield rate_ratio(f"Vector env of {LANES:,} ÷ CartPole's", ours, theirs, "≥ 2.5, aim 4")
    yield rate_ratio("The same, with demand that changes", changing, theirs, "≥ 1, aim 2")
    yield rate_ratio("The same, with features", contextual, theirs, "≥ 0.5, aim 1.5")


def peers(size: Size) -> Iterator[Row]:
    timer = _single_timer(IDS[0], size)
    for peer in PEERS:
        yield beside_peer(f"One env ÷ {peer.label}", timer, peer, size)


def beside_peer(name: str, timer: Callable[[], float], peer: Peer, size: Size) -> Row:
    try:
        with running(peer, size.seconds) as peer_timer:
            ours, theirs = interleaved(size.rounds, timer, peer_timer)
    except Unavailable as error:
        return Row(name, detail=str(error))
    return rate_ratio(name, ours, theirs)


def dynaplex(size: Size) -> Iterator[Row]:
    """Both play the same lost-sales model. Ours has one thread, and theirs its best number."""
    name = f"Vector env of {LANES:,} with lost sales ÷ `VectorEnv` of {DYNAPLEX.label}"
    env = gym.make_vec(IDS[0], LANES, lost_sales=True, action="order", **LOST_SALES)

    def peer_rate(workers: int) -> float:
        """In a new process each time, since its idle workers spin and could slow our side."""
        with running(DYNAPLEX, size.seconds, str(LANES), str(workers)) as peer_timer:
            return peer_timer()

    try:
        best = max(_worker_counts(), key=peer_rate)
        ours, theirs = interleaved(
            min(size.rounds, 3), timer_of(env, size), partial(peer_rate, best)
        )
    except Unavailable as error:
        yield Row(name, detail=str(error))
    else:
        yield rate_ratio(f"{name}, at its best `workers` of {best}", ours, theirs)


def _worker_counts() -> list[int]:
    cores = os.cpu_count() or 1
    return sorted({cores, *(2**power for power in range(cores.bit_length()))})
