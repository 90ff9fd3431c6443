"""Whether the hot loops over lanes use vector instructions, read from their x86 assembly."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import llvmlite.binding
import numba
import numpy as np

from nvgym._jit.release import USES_INTERNALS
from nvgym.agents.base import own_of
from nvgym.agents.registry import find_maker
from nvgym.inventory.observation import counts
from nvgym.inventory.problem import Problem
from nvgym.inventory.stages import feedback, selling
from nvgym.setting import parse_setting
from nvgym.simulation import distributions, regret

from .table import Row, Size

LANES = 8
XOR = "vpxor|vpternlog"
ROUND = "vroundpd|vrndscalepd"
AGENT_MARKS = {
    "newsvendor": [ROUND, "vpcmp"],
    "sa": ["vsqrtps", ROUND, XOR],
    "up-and-down": ["vsqrtps", XOR],
}


class Loop(NamedTuple):
    function: Any
    arguments: tuple[Any, ...]
    marks: list[str]  # Patterns for the instructions that it must have.


def _loops() -> dict[str, Loop]:
    simulation = parse_setting().new_simulation(LANES, ["realized_regret"])
    seen = simulation.system.seen
    ints = simulation.actions
    observations = np.zeros((LANES, 49), np.float32)
    loops = {
        "draw": Loop(
            distributions.draw, (simulation.distributions, simulation.drawn), [XOR, "vpcmp"]
        ),
        "demand": Loop(selling.meet_demand, (seen, ints, ints), ["vpmaxsd"]),
        "feedback": Loop(feedback.give_feedback, (seen, ints), ["vpminsd", "vpsubd|vpaddd"]),
        "regret": Loop(regret.add_cost_beyond, (seen, ints, ints, np.zeros(LANES)), ["vmulpd"]),
        "observation": Loop(
            counts.write_cdf_and_scores, (seen, 0, LANES, observations), ["vdivps"]
        ),
    }
    for name, marks in AGENT_MARKS.items():
        agent: Any = find_maker(name)(Problem(), 0)
        own = own_of(agent, np.zeros(LANES, np.uint64))
        loops[name] = Loop(agent.act, (seen, own, ints), marks)
    return loops


def _is_vectorised(loop: Loop) -> bool:
    """Code from the cache cannot be read, so this compiles afresh."""
    fresh = type(loop.function)(loop.function.py_func, {}, loop.function.targetoptions)
    signature = tuple(numba.typeof(argument) for argument in loop.arguments)
    fresh.compile(signature)
    wide = re.findall(r"^\s*(v\w+)\s.*%[yz]mm", fresh.inspect_asm(signature), re.MULTILINE)
    return all(re.search(mark, " ".join(wide)) for mark in loop.marks)


def vectors(size: Size) -> Iterator[Row]:
    name = "Hot loops over lanes that use vector instructions"
    if not llvmlite.binding.get_host_cpu_features().get("avx2") or not USES_INTERNALS:
        yield Row(name, detail="needs AVX2, and a Numba whose internals we use")
        return
    loops = _loops()
    scalar = [label for label, loop in loops.items() if not _is_vectorised(loop)]
    detail = f"All {len(loops)}"
    if scalar:
        detail = f"Not {', '.join(scalar)}"
    yield Row(name, [100 * (1 - len(scalar) / len(loops))], "100", detail, "%")
