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
from nvgym.policies.forecasting.correction import inputs
from nvgym.policies.forecasting.correction.conditions import TERMS
from nvgym.policies.forecasting.rows import Rows
from nvgym.policies.network import FORECASTING, Network

MOVES = len(inputs.Moves._fields)
WIDTHS = (inputs.COUNT, 64, 48, 40, MOVES + 1)  # Each hidden layer is a multiple of `OUTPUTS`.
SIZE = sum((size + 1) * outputs for size, outputs in pairwise(WIDTHS))
_FIRST_OUTPUT = sum(WIDTHS[:-1])
# `dense_block` works out `OUTPUTS` units at once, so the last layer is padded with idle ones.
_IDLE_UNITS = -WIDTHS[-1] % OUTPUTS
_IDLE_WEIGHTS = _IDLE_UNITS * (WIDTHS[-2] + 1)

# The rows of a decision.
_rows = Rows()
FIRST_INPUT = _rows.take(inputs.COUNT)
FIRST_MOVE = _rows.take(MOVES)
CLASSICAL = _rows.take()  # The level.
TO_QUANTILE = _rows.take()  # The plain quantile, less that level.
TRUST_ODDS = _rows.take()  # The prior odds for trusting that quantile.
HIGHEST = _rows.take()  # The highest target. Only a trainer needs this and the next.
STAKE = _rows.take()  # The usual size of the cost's slope, times the spread.
DECISION_ROWS = _rows.taken


def network_of(layers: list[tuple[Singles, Singles]]) -> Network:
    """From each layer's weights and biases. Their first axis is the term: see `conditions.py`."""
    weights: dict[str, Singles] = {}
    for index, (weight, bias) in enumerate(layers):
        weights[f"layers.{index}.weight"] = weight
        weights[f"layers.{index}.bias"] = bias
    return Network(FORECASTING, weights, {})


def untrained(generator: np.random.Generator) -> Network:
    """Its outputs are all 0, which leaves the classical level nearly as it is."""
    layers = []
    for size, outputs in pairwise(WIDTHS):
        weights = np.zeros((TERMS, outputs, size), np.float32)
        weights[0] = generator.normal(0, 1.5 / size**0.5, (outputs, size))
        layers.append((weights, np.zeros((TERMS, outputs), np.float32)))
    last_weights, _ = layers[-1]
    last_weights[:] = 0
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
    blocks = (lanes + LANES - 1) // LANES
    return np.zeros((DECISION_ROWS, blocks * LANES), np.float32)


@compiled
def add_corrections(parameters: Reals, decisions: Singles, levels: Reals) -> None:
    """A block of lanes at a time, so that all its units stay in the fastest cache."""
    weights = np.zeros(SIZE + _IDLE_WEIGHTS, np.float32)
    for index in each_lane(SIZE):
        weights[index] = parameters[index]
    # The inputs, and then each layer's outputs.
    units = np.empty((_FIRST_OUTPUT + WIDTHS[-1] + _IDLE_UNITS, LANES), np.float32)
    for first_lane in range(0, levels.size, LANES):
        _read_inputs(decisions, first_lane, units)
        _forward(weights, units)
        _move(decisions, first_lane, units, levels)


@borrowing
def _read_inputs(decisions: Singles, first_lane: int, units: Singles) -> None:
    """Each is squashed into ±4, in `decisions` too, so that a trainer reads the same."""
    for index in range(inputs.COUNT):
        for place in each_lane(LANES):
            lane = np.uint64(first_lane + place)
            value = decisions[FIRST_INPUT + index, lane]
            value /= np.float32(1) + np.float32(0.25) * abs(value)
            decisions[FIRST_INPUT + index, lane] = value
            units[index, place] = value


@borrowing
def _forward(weights: Singles, units: Singles) -> None:
    flat_units = units.reshape(units.size)
    first_weight = 0
    first_input = 0
    for layer in range(1, len(WIDTHS)):
        input_count = WIDTHS[layer - 1]
        first_output = first_input + input_count
        end = first_output + WIDTHS[layer]
        for output in range(first_output, end, OUTPUTS):
            dense_block(weights[first_weight:], units, first_input, input_count, output, 0)
            first_weight += OUTPUTS * (input_count + 1)
        if layer < len(WIDTHS) - 1:
            _hardswish(flat_units[first_output * LANES : end * LANES])
        first_input = first_output


@borrowing
def _hardswish(values: Singles) -> None:
    for index in each_lane(values.size):
        gate = values[index] * np.float32(1 / 6) + np.float32(0.5)
        # `min` and `max` would also test for NaN.
        if gate < 0:
            gate = np.float32(0)
        if gate > 1:
            gate = np.float32(1)
        values[index] *= gate


@borrowing
def _move(decisions: Singles, first_lane: int, units: Singles, levels: Reals) -> None:
    outputs = units[_FIRST_OUTPUT:]
    corrections = units[0]  # The inputs are no longer needed.
    for place in each_lane(LANES):
        corrections[place] = 0
    for move in range(MOVES):
        for place in each_lane(LANES):
            length = decisions[FIRST_MOVE + move, np.uint64(first_lane + place)]
            corrections[place] += outputs[move, place] * length
    for place in range(min(LANES, levels.size - first_lane)):
        lane = first_lane + place
        correction = corrections[place]
        odds = decisions[TRUST_ODDS, lane]
        trust = odds / (odds + math.exp(-outputs[MOVES, place]))
        levels[lane] += correction + trust * (decisions[TO_QUANTILE, lane] - correction)
