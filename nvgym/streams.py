"""Random streams: one for each lane, named by a 64-bit key.

Keys are derived by hashing (SplitMix64's finaliser), so a stream depends on its name alone and not
on how work is split. Draws in the period loop come from xoshiro128++ (Blackman and Vigna 2021),
whose 32-bit steps vectorise across lanes.
"""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from nvgym._jit.jit import compiled, inlined
from nvgym.arrays import aligned

Keys = NDArray[np.uint64]
Streams = NDArray[np.uint32]  # [word, lane]
STREAM_WORDS = 4


class Use(IntEnum):
    """What a stream is for. Different uses of one seed share nothing."""

    ENV = 1
    TEST = 2
    TRAINING = 3
    VALIDATION = 4
    SEARCH = 5
    PRIOR = 6
    DEMAND = 7
    COINS = 8
    SUPPLY = 9
    WRAPPER = 10


@inlined
def _scramble(word: np.uint64) -> np.uint64:
    word += np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inlined
def _child(key: np.uint64, branch: int) -> np.uint64:
    return _scramble(_scramble(key) + np.uint64(branch))


@compiled
def _fill_children(keys: Keys, branches: NDArray[np.int64], children: Keys) -> None:
    key_step = keys.size > 1  # A step of 0 uses the only one for all.
    branch_step = branches.size > 1
    for index in range(children.size):
        children[index] = _child(keys[index * key_step], branches[index * branch_step])


def derive(keys: Keys, branches: int | NDArray[np.int64]) -> Keys:
    """The child of each key on each branch. One key, or one branch, is used for all."""
    branches = np.array(branches, np.int64, ndmin=1)
    children = np.empty(np.broadcast(keys, branches).size, np.uint64)
    _fill_children(keys, branches, children)
    return children


def seed_keys(seeds: list[int], use: Use) -> Keys:
    return derive(np.array([seed % 2**64 for seed in seeds], np.uint64), use)


@inlined
def keyed_uniform(key: np.uint64, index: int) -> float:
    """Draw number `index` of a key, from the open interval (0, 1)."""
    return ((_child(key, index) >> np.uint64(12)) + 0.5) * 2.0**-52


@compiled
def fill_uniforms(keys: Keys, draws: NDArray[np.float64]) -> None:
    for row in range(keys.size):
        for column in range(draws.shape[1]):
            draws[row, column] = keyed_uniform(keys[row], column)


def uniforms(keys: Keys, count: int) -> NDArray[np.float64]:
    """`count` draws from the open interval (0, 1) for each key."""
    draws = np.empty((keys.size, count))
    fill_uniforms(keys, draws)
    return draws


@inlined
def start_stream(streams: Streams, lane: int, key: np.uint64, use: int) -> None:
    for word in range(STREAM_WORDS):
        streams[word, lane] = np.uint32(_child(_child(key, use), word) >> np.uint64(32))


@compiled
def start_streams(streams: Streams, keys: Keys, use: int) -> None:
    for lane in range(keys.size):
        start_stream(streams, lane, keys[lane], use)


def coin_seeds(keys: Keys) -> Keys:
    """An ordinary seed for each key, for an agent that has its own generator."""
    return derive(keys, Use.COINS) >> np.uint64(33)


def coin_streams(keys: Keys) -> Streams:
    streams = aligned((STREAM_WORDS, keys.size), np.uint32)
    if keys.size:  # `act_type` has none, and must not wait for the compiler.
        start_streams(streams, keys, Use.COINS.value)
    return streams


@inlined
def _rotate(word: np.uint32, bits: int) -> np.uint32:
    return np.uint32((word << np.uint32(bits)) | (word >> np.uint32(32 - bits)))


@inlined
def next_bits(streams: Streams, lane: int) -> np.int32:
    """The lane's next draw, uniform on the integers below 2³¹."""
    s0 = streams[0, lane]
    s1 = streams[1, lane]
    s2 = streams[2, lane]
    s3 = streams[3, lane]
    draw = np.uint32(_rotate(np.uint32(s0 + s3), 7) + s0)
    s2 = np.uint32(s2 ^ s0)
    s3 = np.uint32(s3 ^ s1)
    streams[0, lane] = s0 ^ s3
    streams[1, lane] = s1 ^ s2
    streams[2, lane] = s2 ^ np.uint32(s1 << np.uint32(9))
    streams[3, lane] = _rotate(s3, 11)
    return np.int32(draw >> np.uint32(1))


@inlined
def threshold(probability: float) -> np.int32:
    """The number that `next_bits` is at most with this probability."""
    return np.int32(np.rint(probability * 2.0**31) - 1)


@inlined
def uniform(streams: Streams, lane: int) -> float:
    """The lane's next draw from [0, 1), in a compiled `act`.

    Args:
        streams: `own.coins`.
        lane: whose stream to draw from. Each has its own, so batches do not change a result.
    """
    return np.float64(next_bits(streams, lane)) * 2.0**-31
