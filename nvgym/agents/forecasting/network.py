"""The network of `adaptive`: its layout, and its compiled forward pass.

Its level is the classical one plus each of the `Moves` times an output. A last output says how far
to go from there to the plain quantile of past demand. `training/pathwise.py` has it in PyTorch.
"""

import math
from itertools import pairwise

import numpy as np

from nvgym._jit.dense import LANES, OUTPUTS, dense_block
from nvgym._jit.jit import borrowing, inlined
from nvgym._jit.lanes import each_lane
from nvgym.agents.forecasting import inputs
from nvgym.agents.network import FORECASTING, Network
from nvgym.arrays import Reals, Singles

MOVES = len(inputs.Moves._fields)
WIDTHS = (inputs.COUNT, 64, 56, 40, MOVES + 1)  # Each layer a multiple of `OUTPUTS`.
SIZE = sum((size + 1) * outputs for size, outputs in pairwise(WIDTHS))

# A decision's rows: the inputs, the moves, the classical level, the plain quantile less that, and
# the prior odds for trusting it. A trainer also needs the highest target, and the usual size of the
# cost's slope times the spread. The layers' units follow.
FIRST_MOVE = inputs.COUNT
CLASSICAL, TO_QUANTILE, TRUST_ODDS, HIGHEST, STAKE, DECISION_ROWS = range(
    FIRST_MOVE + MOVES, FIRST_MOVE + MOVES + 6
)
_ALL_ROWS = DECISION_ROWS + sum(WIDTHS[1:])


def network_of(layers: list[tuple[Singles, Singles]]) -> Network:
    """From each layer's weights and biases."""
    weights = {}
    for index, layer in enumerate(layers):
        weights |= {f"layers.{index}.weight": layer[0], f"layers.{index}.bias": layer[1]}
    return Network(FORECASTING, weights, {})


def untrained(generator: np.random.Generator) -> Network:
    """Its outputs are all 0, which leaves the classical level nearly as it is."""
    layers = []
    for index, (size, outputs) in enumerate(pairwise(WIDTHS), 2):
        scale = 1.5 / size**0.5 * (index < len(WIDTHS))
        layers.append(
            (generator.normal(0, scale, (outputs, size)).astype("f"), np.zeros(outputs, "f"))
        )
    return network_of(layers)


def flattened(network: Network) -> Singles:
    """As `dense_block` reads them: each output's weights, and then its bias."""
    return np.concatenate([np.column_stack(layer).ravel() for layer in network.layers])


@inlined
def new_decisions(lanes: int) -> Singles:
    """`[row, lane]`, with the lanes padded to whole blocks."""
    decisions = np.empty((_ALL_ROWS, -(-lanes // LANES) * LANES), np.float32)
    for row in range(DECISION_ROWS):
        for lane in each_lane(decisions.shape[1]):
            decisions[row, lane] = 0
    return decisions


@inlined
def add_corrections(parameters: Reals, decisions: Singles, levels: Reals) -> None:
    weights = np.empty(SIZE, np.float32)
    for index in each_lane(SIZE):
        weights[index] = parameters[index]
    for row in range(inputs.COUNT):
        values = decisions[row]
        for lane in each_lane(values.size):  # Squashed into ±4.
            values[lane] /= np.float32(1) + np.float32(0.25) * abs(values[lane])
    for first in range(0, decisions.shape[1], LANES):
        _forward(weights, decisions, first)
    outputs, corrections = decisions[-MOVES - 1 :], decisions[DECISION_ROWS]
    for lane in each_lane(levels.size):
        corrections[lane] = 0
    for move in range(MOVES):
        for lane in each_lane(levels.size):
            corrections[lane] += outputs[move, lane] * decisions[FIRST_MOVE + move, lane]
    for lane in range(levels.size):
        odds = decisions[TRUST_ODDS, lane]
        trust = odds / (odds + math.exp(-outputs[MOVES, lane]))
        levels[lane] += corrections[lane] + trust * (
            decisions[TO_QUANTILE, lane] - corrections[lane]
        )


@borrowing
def _forward(weights: Singles, units: Singles, lane: int) -> None:
    """Run `LANES` lanes from `lane` on."""
    at, source, first = 0, 0, DECISION_ROWS
    for layer in range(1, len(WIDTHS)):
        size, end = WIDTHS[layer - 1], first + WIDTHS[layer]
        for output in range(first, end, OUTPUTS):
            dense_block(weights[at:], units, source, size, output, lane)
            at += OUTPUTS * (size + 1)
        if layer < len(WIDTHS) - 1:
            for output in range(first, end):
                values = units[output, lane:]
                for each in each_lane(LANES):  # Hardswish.
                    gate = values[each] * np.float32(1 / 6) + np.float32(0.5)
                    gate = gate if gate > 0 else np.float32(0)
                    values[each] *= gate if gate < 1 else np.float32(1)
        source, first = first, end
