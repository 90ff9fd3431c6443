"""A block of a network's layer, in plain Python and with explicit vectors kept in registers."""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils

from nvgym._jit.packs import Pack, emit_for

_WIDTH = 8  # The lanes in a register. Each lane's digits are the same at any width.
if binding.get_host_cpu_features().get("avx512f"):
    _WIDTH = 16
# Twelve sums, with room left in sixteen registers.
OUTPUTS = 4
LANES = 3 * _WIDTH


def dense_block(weights: Any, units: Any, first: int, inputs: int, output: int, lane: int) -> None:
    """Set `OUTPUTS` rows of `units[unit, lane]` from `output` on, for `LANES` lanes from `lane` on.

    They read `inputs` rows from `first` on. `weights` has a run for each, with its bias last.
    """
    for row in range(OUTPUTS):
        at = row * (inputs + 1)
        for column in range(lane, lane + LANES):
            total = weights[at + inputs]
            for unit in range(inputs):  # Rounded once, as a fused multiply-add is.
                product = np.float64(weights[at + unit]) * units[first + unit, column]
                total = np.float32(product + total)
            units[output + row, column] = total


def _emit(builder: Any, weights: Any, units: Any, *places: Any) -> None:
    first, inputs, output, lane = places
    whole, vector = lane.type, ir.VectorType(ir.FloatType(), _WIDTH)
    kind = ir.FunctionType(vector, [vector] * 3)
    fused = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{_WIDTH}f32")
    packs = [Pack(builder, builder.add(lane, whole(n)), _WIDTH) for n in range(0, LANES, _WIDTH)]

    def weight(row: int, unit: Any) -> Any:
        at = builder.add(builder.mul(builder.add(inputs, whole(1)), whole(row)), unit)
        value = builder.load(builder.gep(weights.data, [at]))
        one = builder.insert_element(vector(None), value, whole(0))
        return builder.shuffle_vector(one, one, packs[0].type([0] * _WIDTH))

    sums = [
        [cgutils.alloca_once_value(builder, weight(row, inputs)) for _ in packs]
        for row in range(OUTPUTS)
    ]
    with cgutils.for_range(builder, inputs) as loop:
        values = [pack.load(units, builder.add(first, loop.index)) for pack in packs]
        for row, totals in enumerate(sums):
            factor = weight(row, loop.index)
            for value, total in zip(values, totals, strict=True):
                builder.store(builder.call(fused, [factor, value, builder.load(total)]), total)
    for row, totals in enumerate(sums):
        for pack, total in zip(packs, totals, strict=True):
            pack.store(builder.load(total), units, builder.add(output, whole(row)))


emit_for(
    dense_block,
    lambda weights, units, first, inputs, output, lane: types.void,
    _emit,
    (types.float32[::1], types.float32[:, ::1], *[types.int64] * 4),
)
