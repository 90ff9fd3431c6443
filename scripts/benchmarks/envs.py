"""The envs, beside CartPole and the other inventory simulators."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import gymnasium as gym

from .peers import PEERS, Unavailable, running
from .stepping import per_second, stepper
from .table import Row, Size, interleaved, rate_ratio

IDS = ("nvgym:NonperishableNewsvendor-v0", "CartPole-v1")
CHANGING = "nvgym:ChangingNewsvendor-v0"


def _timer(env: Any, size: Size) -> Callable[[], float]:
    return partial(per_second, stepper(env), size.seconds)


def single(size: Size) -> Iterator[Row]:
    timers = [_timer(gym.make(each), size) for each in (*IDS, CHANGING)]
    ours, theirs, changing = interleaved(size.rounds, *timers)
    yield rate_ratio("One env ÷ `CartPole-v1`", ours, theirs, "≥ 1, aim 2")
    yield rate_ratio("The same, with demand that changes", changing, theirs, "≥ 1")


def vector(size: Size) -> Iterator[Row]:
    timers = [_timer(gym.make_vec(each, 1024), size) for each in (*IDS, CHANGING)]
    ours, theirs, changing = interleaved(size.rounds, *timers)
    yield rate_ratio("Vector env of 1,024 ÷ CartPole's", ours, theirs, "≥ 2.5, aim 4")
    yield rate_ratio("The same, with demand that changes", changing, theirs, "≥ 0.5")


def peers(size: Size) -> Iterator[Row]:
    timer = _timer(gym.make(IDS[0]), size)
    for peer in PEERS:
        name = f"One env ÷ `{peer.requirement.replace('==', '` ')}"
        try:
            with running(peer, size.seconds) as peer_timer:
                ours, theirs = interleaved(size.rounds, timer, peer_timer)
        except Unavailable as error:
            yield Row(name, detail=str(error))
        else:
            yield rate_ratio(name, ours, theirs)
