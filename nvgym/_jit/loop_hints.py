"""Passes the promise of `each_lane` on to LLVM."""

from typing import Any

from llvmlite import ir
from numba.core.controlflow import CFGraph

_WIDTH = 8  # Left alone, LLVM takes four lanes at a time as soon as a loop has a float64 in it.


class _Distinct(ir.MDValue):
    """A metadata node with an identity, which llvmlite has no way to ask for."""

    def __init__(self, module: Any) -> None:
        super().__init__(module, (), name=str(len(module.metadata)))

    def descr(self, text: list[str]) -> None:
        text.append("distinct ")
        super().descr(text)

    def __hash__(self) -> int:
        return id(self)

    def __eq__(self, other: object) -> bool:
        return self is other


def mark_lane_loops(function: Any) -> None:
    """Tell LLVM which loops of a function, not yet optimised, came from `each_lane`."""
    starts = vars(function).get("before_lane_loops")
    if not starts:
        return
    blocks, graph = function.blocks, CFGraph()
    numbers = {id(block): number for number, block in enumerate(blocks)}
    for number in range(len(blocks)):
        graph.add_node(number)
    for number, block in enumerate(blocks):
        for operand in block.terminator.operands:
            if isinstance(operand, ir.Block):
                graph.add_edge(number, numbers[id(operand)])
    graph.set_entry_point(0)
    graph.process()
    for start in starts:
        loop = _next_loop(graph, numbers[id(start)])
        if loop:
            _mark(function.module, blocks[loop.header], [blocks[each] for each in loop.body])


def _next_loop(graph: Any, start: int) -> Any:
    loops, queue = graph.loops(), [start]
    for number in queue:
        if number in loops and start not in loops[number].body:
            return loops[number]
        queue += [later for later, _ in graph.successors(number) if later not in queue]
    return None


def _mark(module: Any, header: Any, body: list[Any]) -> None:
    group, hints, number = _Distinct(module), _Distinct(module), ir.IntType(32)
    hints.operands = (
        hints,
        module.add_metadata(["llvm.loop.parallel_accesses", group]),
        module.add_metadata(["llvm.loop.vectorize.width", number(_WIDTH)]),
        module.add_metadata(["llvm.loop.interleave.count", number(1)]),
        module.add_metadata(["llvm.loop.unroll.disable"]),
    )
    for block in body:
        for instruction in block.instructions:
            if isinstance(instruction, ir.LoadInstr | ir.StoreInstr | ir.CallInstr):
                instruction.set_metadata("llvm.access.group", group)
        if any(operand is header for operand in block.terminator.operands):
            block.terminator.set_metadata("llvm.loop", hints)
