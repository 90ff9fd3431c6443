"""The loops with explicit vectors, against NumPy."""

import numpy as np
import pytest

from nvgym.model import packs
from nvgym.model.counting import aligned, count_below, tally
from nvgym.model.jit import compiled

LANES = [0, 1, 7, 8, 9, 31, 32, 33, 41, 75, 288]  # Each mix of packs of 32, 8 and 1.
LOWEST, HIGHEST = -(2**31), 2**31 - 1


@pytest.mark.parametrize("lanes", LANES)
@pytest.mark.parametrize("levels", [0, 1, 5, 21])
def test_count_below_counts_and_writes_no_further(levels, lanes):
    rng = np.random.default_rng(lanes)
    values = np.array([LOWEST, -1, 0, 1, 2, HIGHEST], np.int32)
    table, limits = rng.choice(values, (levels, lanes)), rng.choice(values, lanes)
    room = np.full(lanes + 40, -7, np.int32)
    count_below(table, limits, room[3 : 3 + lanes])
    assert room.tolist() == [-7] * 3 + (table < limits).sum(0).tolist() + [-7] * 37


@pytest.mark.parametrize("lanes", LANES)
@pytest.mark.parametrize("levels", [1, 5, 21])
def test_tally_adds_one_from_the_value_up(levels, lanes):
    rng = np.random.default_rng(lanes)
    room = rng.integers(0, 99, (levels + 2, lanes), np.int32)
    values, expected = rng.integers(-1, levels + 1, lanes, np.int32), room.copy()
    expected[1:-1] += values <= np.arange(levels)[:, None]
    tally(room[1:-1], values)
    assert (room == expected).all()


def test_count_below_takes_other_arrays_too():
    rng = np.random.default_rng(0)
    table, limits, counts = rng.random((6, 80))[:, ::2], rng.random(40), np.zeros(40, np.int64)
    count_below(table, limits, counts)
    assert (counts == (table < limits).sum(0)).all()


def test_a_transposed_block_lands_in_its_place():
    @compiled
    def move(source, out):
        packs.transpose_block(source, 2, 5, out, 3, 1)

    source = np.arange(12 * 15, dtype=np.float32).reshape(12, 15)
    expected = np.zeros((13, 10), np.float32)
    expected[3:11, 1:9] = source[2:10, 5:13].T
    for function in (move, move.py_func):
        out = np.zeros_like(expected)
        function(source, out)
        assert (out == expected).all()


@pytest.mark.parametrize("shape", [(0, 5), (1,), (21, 288)])
def test_aligned_arrays_start_on_a_cache_line(shape):
    array = aligned(shape, np.int32, 3)
    assert np.array_equal(array, np.full(shape, 3))
    assert array.flags.carray
    assert array.ctypes.data % 64 == 0 or not array.size
