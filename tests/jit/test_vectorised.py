"""The lane loops, read in the compiled output."""

import re

import llvmlite.binding
import numba
import numpy as np
import pytest

from nvgym._jit.jit import compiled
from nvgym._jit.lanes import each_lane
from nvgym._jit.release import USES_INTERNALS
from nvgym.agents.base import own_of
from nvgym.agents.registry import find_maker
from nvgym.inventory.observation import counts
from nvgym.inventory.problem import Problem
from nvgym.inventory.stages import feedback, selling
from nvgym.setting import parse_setting
from nvgym.simulation import distributions, regret

pytestmark = pytest.mark.skipif(
    not llvmlite.binding.get_host_cpu_features().get("avx2")
    or not USES_INTERNALS
    or numba.config.CPU_NAME is not None,
    reason="looks for the AVX2 instructions that Numba writes for this processor",
)

SIMULATION = parse_setting().new_simulation(8, ["realized_regret"])
SEEN, INTS, REALS = SIMULATION.system.seen, SIMULATION.actions, np.zeros(8)


def wide_instructions(function, *arguments):
    """Those on 256 bits or more. Code from the cache cannot be read, so this compiles afresh."""
    fresh = type(function)(function.py_func, {}, function.targetoptions)
    signature = tuple(map(numba.typeof, arguments))
    fresh.compile(signature)
    assembly = fresh.inspect_asm(signature)
    return " ".join(sorted(set(re.findall(r"^\s*(v\w+)\s.*%[yz]mm", assembly, re.MULTILINE))))


@pytest.mark.parametrize(
    ("function", "arguments", "marks"),
    [
        (
            distributions.draw,
            (SIMULATION.distributions, SIMULATION.drawn),
            ["vpxor|vpternlog", "vpcmp"],
        ),
        (selling.meet_demand, (SEEN, INTS, INTS), ["vpmaxsd"]),
        (feedback.give_feedback, (SEEN, INTS), ["vpminsd", "vpsubd|vpaddd"]),
        (regret.add_cost_beyond, (SEEN, INTS, INTS, REALS), ["vmulpd"]),
        (counts.write_cdf_and_scores, (SEEN, 0, 8, np.zeros((8, 49), np.float32)), ["vdivps"]),
    ],
    ids=["draw", "demand", "feedback", "realized", "observation"],
)
def test_the_period_is_played_with_vectors(function, arguments, marks):
    found = wide_instructions(function, *arguments)
    assert all(re.search(mark, found) for mark in marks), found


@pytest.mark.parametrize(
    ("name", "marks"),
    [
        ("newsvendor", ["vroundpd|vrndscalepd", "vpcmp"]),
        ("sa", ["vsqrtps", "vroundpd|vrndscalepd", "vpxor|vpternlog"]),
        ("up-and-down", ["vsqrtps", "vpxor|vpternlog"]),
    ],
)
def test_the_papers_agents_act_with_vectors(name, marks):
    agent = find_maker(name)(Problem(), 0)
    found = wide_instructions(agent.act, SEEN, own_of(agent, np.zeros(8, np.uint64)), INTS)
    assert all(re.search(mark, found) for mark in marks), found


def test_a_loop_that_cannot_be_vectorised_shows_no_such_mark():
    @compiled
    def chain(values):
        for lane in range(1, values.size):
            values[lane] = np.sqrt(values[lane - 1])

    assert "vsqrt" not in wide_instructions(chain, REALS)


def test_each_lane_vouches_for_its_own_loop_alone():
    @compiled
    def running_sums(table, row):
        for lane in each_lane(table.shape[1]):
            for level in range(1, len(table)):
                table[level, lane] += table[level - 1, lane]
        for _ in range(2):
            for lane in each_lane(row.size):
                row[lane] += 1
            for lane in range(1, row.size):
                row[lane] += row[lane - 1]

    table, row = np.ones((40, 19), np.int32), np.zeros(50, np.int32)
    running_sums(table, row)
    assert (table == np.arange(1, 41)[:, None]).all()
    assert (row == (np.arange(1, 51) + 1).cumsum()).all()
