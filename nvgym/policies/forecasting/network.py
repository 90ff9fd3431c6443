"""The network of `adaptive`: its layout, and its compiled forward pass.

Its level is the classical one plus each of the `Moves` times an output. A last output says how far
to go from there to the plain quantile of past demand. `training/pathwise.py` has it in PyTorch.
"""

import math
from itertools import pairwise

import numpy as np

from nvgym._jit.dense import LANES, OUTPUTS, dense_block
from nvgym._jit.jit import borrowing, compiled, inlined
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Reals, Singles
from nvgym.policies.forecasting import inputs
from nvgym.policies.forecasting.conditions import TERMS
from nvgym.policies.network import FORECASTING, Network

MOVES = len(inputs.Moves._fields)
WIDTHS = (inputs.COUNT, 64, 48, 40, MOVES + 1)  # Each layer a multiple of `OUTPUTS`.
SIZE = sum((size + 1) * outputs for size, outputs in pairwise(WIDTHS))

# A decision's rows: the inputs, the moves, the classical level, the plain quantile less that, and
# the prior odds for trusting it. A trainer also needs the highest target, and the usual size of the
# cost's slope times the spread.
FIRST_MOVE = inputs.COUNT
CLASSICAL, TO_QUANTILE, TRUST_ODDS, HIGHEST, STAKE, DECISION_ROWS = range(
    FIRST_MOVE + MOVES, FIRST_MOVE + MOVES + 6
)
_UNITS = sum(WIDTHS)


def network_of(layers: list[tuple[Singles, Singles]]) -> Network:
    """From each layer's weights and biases. Their first axis is the term: see `conditions.py`."""
    weights: dict[str, Singles] = {}
    for index, layer in enumerate(layers):
        weights |= {f"layers.{index}.weight": layer[0], f"layers.{index}.bias": layer[1]}
    return Network(FORECASTING, weights, {})


def untrained(generator: np.random.Generator) -> Network:
    """Its outputs are all 0, which leaves the classical level nearly as it is."""
    layers = []
    for index, (size, outputs) in enumerate(pairwise(WIDTHS), 2):
        scale = 1.5 / size**0.5 * (index < len(WIDTHS))
        weights = np.zeros((TERMS, outputs, size), np.float32)
        weights[0] = generator.normal(0, scale, (outputs, size))
        layers.append((weights, np.zeros((TERMS, outputs), np.float32)))
    return network_of(layers)


def summed_weights(network: Network, shares: Singles) -> Singles:
    """As `dense_block` reads them: each output's weights, and then its bias."""
    used = np.flatnonzero(shares)
    layers = [np.dstack([weights[used], biases[used]]) for weights, biases in network.layers]
    terms = np.hstack([layer.reshape(used.size, -1) for layer in layers])
    return np.asarray((shares[used, None] * terms).sum(0))  # BLAS's digits would vary by machine.


@inlined
def new_decisions(lanes: int) -> Singles:
    """`[row, lane]`, with the lanes padded to whole blocks."""
    return np.zeros((DECISION_ROWS, -(-lanes // LANES) * LANES), np.float32)


@compiled
def add_corrections(parameters: Reals, decisions: Singles, levels: Reals) -> None:
    """A block of lanes at a time, so that all its units stay in the fastest cache."""
    weights, units = np.empty(SIZE, np.float32), np.empty((_UNITS, LANES), np.float32)
    for index in each_lane(SIZE):
        weights[index] = parameters[index]
    for first in range(0, levels.size, LANES):
        _forward(weights, decisions, first, units)
        _move(decisions, first, units, levels)


@borrowing
def _forward(weights: Singles, decisions: Singles, first: int, units: Singles) -> None:
    for row in range(inputs.COUNT):
        for place in each_lane(LANES):  # Squashed into ±4.
            lane = np.uint64(first + place)
            value = decisions[row, lane]
            value /= np.float32(1) + np.float32(0.25) * abs(value)
            units[row, place] = decisions[row, lane] = value
    at, source, flat = 0, 0, units.reshape(units.size)
    for layer in range(1, len(WIDTHS)):
        size, start = WIDTHS[layer - 1], source + WIDTHS[layer - 1]
        for output in range(start, start + WIDTHS[layer], OUTPUTS):
            dense_block(weights[at:], units, source, size, output, 0)
            at += OUTPUTS * (size + 1)
        if layer < len(WIDTHS) - 1:
            _hardswish(flat[start * LANES : (start + WIDTHS[layer]) * LANES])
        source = start


@borrowing
def _hardswish(values: Singles) -> None:
    for index in each_lane(values.size):
        gate = values[index] * np.float32(1 / 6) + np.float32(0.5)
        gate = gate if gate > 0 else np.float32(0)
        values[index] *= gate if gate < 1 else np.float32(1)


@borrowing
def _move(decisions: Singles, first: int, units: Singles, levels: Reals) -> None:
    outputs, corrections = units[-MOVES - 1 :], units[0]
    for place in each_lane(LANES):
        corrections[place] = 0
    for move in range(MOVES):
        for place in each_lane(LANES):
            length = decisions[FIRST_MOVE + move, np.uint64(first + place)]
            corrections[place] += outputs[move, place] * length
    for place in range(min(LANES, levels.size - first)):
        lane, correction = first + place, corrections[place]
        odds = decisions[TRUST_ODDS, lane]
        trust = odds / (odds + math.exp(-outputs[MOVES, place]))
        levels[lane] += correction + trust * (decisions[TO_QUANTILE, lane] - correction)
