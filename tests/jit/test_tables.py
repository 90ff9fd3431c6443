"""The loops with explicit vectors, against NumPy."""

import numpy as np
import pytest

from nvgym._jit import tables, tiles
from nvgym._jit.jit import compiled
from nvgym.agents.estimators import first_reaching
from nvgym.arrays import aligned

LANES = [0, 1, 7, 8, 9, 31, 32, 33, 41, 75, 288]  # Each mix of packs of 32, 8 and 1.
LOWEST, HIGHEST = -(2**31), 2**31 - 1


@compiled
def count_below(table, values):
    tables.count_below(table, values)


@compiled
def rising_search(table, limits, found, rise):
    tables.first_reaching(table, limits, found, rise)


@compiled
def add_entries(table, places, totals):
    tables.add_entries(table, places, totals)


@compiled
def differing(left, right, lanes):
    return tables.differing(left, right, lanes)


@pytest.mark.parametrize("lanes", LANES)
@pytest.mark.parametrize("levels", [0, 1, 5, 21])
def test_count_below_counts_and_writes_no_further(levels, lanes):
    rng = np.random.default_rng(lanes)
    values = np.array([LOWEST, -1, 0, 1, 2, HIGHEST], np.int32)
    table, room = rng.choice(values, (levels, lanes)), rng.choice(values, (5, lanes))
    expected = room.copy()
    expected[1:4] = (table < room[1:4, None]).sum(1)
    for function in (count_below, count_below.py_func):
        counted = room.copy()
        function(table, counted[1:4])
        assert (counted == expected).all()


@pytest.mark.parametrize("lanes", LANES)
@pytest.mark.parametrize("levels", [0, 1, 5, 21])
@pytest.mark.parametrize("rise", [0, 1])
def test_the_search_finds_the_first_level_from_any_start(rise, levels, lanes):
    rng = np.random.default_rng(lanes)
    table = rng.integers(0, 3, (levels, lanes)).cumsum(0, dtype=np.int32)
    limits = rng.integers(-1, 3 * levels + 2, lanes, np.int32)
    expected = (table + rise * np.arange(levels)[:, None] < limits).sum(0).tolist()
    for start in (LOWEST, -1, 0, 1, levels // 2, levels, levels + 1, HIGHEST):
        for function in (rising_search, rising_search.py_func):
            room = np.full(lanes + 40, start, np.int32)
            function(table, limits, room[3 : 3 + lanes], rise)
            assert room.tolist() == [start] * 3 + expected + [start] * 37


@pytest.mark.parametrize("lanes", LANES)
def test_entries_are_added(lanes):
    rng = np.random.default_rng(lanes)
    table, places = rng.random((6, 4)), rng.integers(24, size=lanes, dtype=np.int32)
    for function in (add_entries, add_entries.py_func):
        totals = np.ones(lanes)
        function(table, places, totals)
        assert (totals == 1 + table.ravel()[places]).all()


@pytest.mark.parametrize("lanes", LANES)
@pytest.mark.parametrize("share", [0, 0.1, 1])
def test_the_lanes_that_differ_are_listed(lanes, share):
    changed = np.random.default_rng(lanes).random(lanes) < share
    left, found = np.arange(lanes, dtype=np.int32), np.zeros(lanes, np.int32)
    for function in (differing, differing.py_func):
        count = function(left, left + changed, found)
        assert found[:count].tolist() == np.flatnonzero(changed).tolist()


def test_the_search_takes_other_arrays_too():
    rng = np.random.default_rng(0)
    table, limits = np.sort(rng.random((6, 80)), 0)[:, ::2], rng.random(40)
    found = np.zeros(40, np.int64)
    first_reaching(table, limits, found)
    assert (found == (table < limits).sum(0)).all()


def test_a_transposed_block_lands_in_its_place():
    @compiled
    def move(source, out):
        tiles.transpose_block(source, 2, 5, out, 3, 1)

    source = np.arange(12 * 15, dtype=np.float32).reshape(12, 15)
    expected = np.zeros((13, 10), np.float32)
    expected[3:11, 1:9] = source[2:10, 5:13].T
    for function in (move, move.py_func):
        out = np.zeros_like(expected)
        function(source, out)
        assert (out == expected).all()


@pytest.mark.parametrize("shape", [(0, 5), (3, 64), (21, 288)])
def test_aligned_arrays_start_on_a_cache_line(shape):
    array = aligned(shape, np.int32)
    assert np.array_equal(array, np.zeros(shape))
    assert array.flags.carray
    assert array.ctypes.data % 64 == 0 or not array.size
