"""The level policy's forward pass, without PyTorch.

One small network is shared by all levels. From a level's features it scores "go one level higher",
and a level's logit is the sum of the scores below it, so no weight depends on `max_demand`.
"""

import math
from typing import Any

import numpy as np

from nvgym._jit.jit import borrowing, compiled, inlined
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Reals, Singles
from nvgym.policies.network import Network

_BLOCK = 4  # Inputs and outputs that a layer handles in one pass; widths are padded to it.
_CHUNK = 256  # Columns at a time, so that the hidden layers stay in the fastest cache.
_HEADER = 3  # The trained number of levels, the LSTM's size and the number of hidden layers.


def pack(network: Network, trained_levels: int) -> Reals:
    """A header, the widths, each layer as rows of a bias and its weights, then the LSTM."""
    widths = [padded(weight.shape[1]) for weight, _ in network.layers]
    parts: list[Any] = [[trained_levels, network.context_size, len(widths) - 1], widths]
    for (weight, bias), inputs, outputs in zip(
        network.layers, widths, [*widths[1:], 1], strict=True
    ):
        rows = np.zeros((outputs, 1 + inputs))
        rows[: len(bias), : 1 + weight.shape[1]] = np.column_stack([bias, weight])
        parts.append(rows.ravel())
    if network.context_size:
        names = ("bias_ih", "bias_hh", "weight_ih", "weight_hh")
        first, second, *matrices = (network.weights[f"lstm.{name}_l0"] for name in names)
        parts.append(np.column_stack([first + second, *matrices]).ravel())
    return np.concatenate(parts)


def padded(width: int) -> int:
    return -(-width // _BLOCK) * _BLOCK


@inlined
def trained_levels(packed: Reals) -> int:
    return int(packed[0])


@inlined
def context_size(packed: Reals) -> int:
    return int(packed[1])


@inlined
def input_width(packed: Reals) -> int:
    return int(packed[_HEADER])


@inlined
def _four(rows: Singles, output: int, first: int) -> tuple[Any, ...]:
    return (
        rows[output, first + 1],
        rows[output, first + 2],
        rows[output, first + 3],
        rows[output, first + 4],
    )


@inlined
def _dot(weights: tuple[Any, ...], values: tuple[Any, ...]) -> Any:
    return (weights[0] * values[0] + weights[1] * values[1]) + (
        weights[2] * values[2] + weights[3] * values[3]
    )


@borrowing
def _dense(rows: Singles, inputs: Singles, start: int, count: int, out: Singles) -> None:
    """One layer on `count` columns from `start`. All but the last, with one row, end in a ReLU."""
    for output in range(len(rows)):
        totals, bias = out[output], rows[output, 0]
        for column in each_lane(count):
            totals[column] = bias
    for block in range((rows.shape[1] - 1) // _BLOCK):
        first = _BLOCK * block
        a, b = inputs[first, start:], inputs[first + 1, start:]
        c, d = inputs[first + 2, start:], inputs[first + 3, start:]
        for pair in range(len(rows) // 2):
            upper, lower = _four(rows, 2 * pair, first), _four(rows, 2 * pair + 1, first)
            upper_totals, lower_totals = out[2 * pair], out[2 * pair + 1]
            for column in each_lane(count):
                values = a[column], b[column], c[column], d[column]
                upper_totals[column] += _dot(upper, values)
                lower_totals[column] += _dot(lower, values)
        if len(rows) == 1:
            only, totals = _four(rows, 0, first), out[0]
            for column in each_lane(count):
                totals[column] += _dot(only, (a[column], b[column], c[column], d[column]))
    if len(rows) > 1:
        for output in range(len(rows)):
            totals = out[output]
            for column in each_lane(count):
                totals[column] = totals[column] if totals[column] > 0 else np.float32(0)


@compiled
def score_levels(packed: Reals, features: Singles) -> Singles:
    """The score of each column of `features`, whose rows are the network's padded input."""
    hidden_layers = int(packed[2])
    widths = packed[_HEADER : _HEADER + hidden_layers + 1]
    weights = packed[_HEADER + hidden_layers + 1 :].astype(np.float32)
    widest = 1
    for width in widths:
        widest = max(widest, int(width))
    buffers = np.empty((2, widest, _CHUNK), np.float32)
    scores = np.empty(features.shape[1], np.float32)
    for start in range(0, scores.size, _CHUNK):
        count, used = min(_CHUNK, scores.size - start), 0
        inputs, offset = features, start
        for layer in range(hidden_layers + 1):
            outputs = int(widths[layer + 1]) if layer < hidden_layers else 1
            size = outputs * (int(widths[layer]) + 1)
            rows = weights[used : used + size].reshape(outputs, size // outputs)
            _dense(rows, inputs, offset, count, buffers[layer % 2])
            inputs, offset, used = buffers[layer % 2], 0, used + size
        for column in each_lane(count):
            scores[start + column] = inputs[0, column]
    return scores


@compiled
def step_lstm(packed: Reals, inputs: Reals, state: Reals) -> None:
    """Advance one lane's LSTM. `state` holds its output and then its cell."""
    size = context_size(packed)
    width = 1 + inputs.size + size
    gates = np.empty(4 * size)
    for gate in range(gates.size):
        row = packed[packed.size - (gates.size - gate) * width :]
        total = row[0]
        for index in range(width - 1):
            value = inputs[index] if index < inputs.size else state[index - inputs.size]
            total += row[1 + index] * value
        # PyTorch's order: input, forget, cell, output.
        gates[gate] = math.tanh(total) if gate // size == 2 else 1 / (1 + math.exp(-total))
    for unit in range(size):
        cell = gates[size + unit] * state[size + unit] + gates[unit] * gates[2 * size + unit]
        state[unit], state[size + unit] = gates[3 * size + unit] * math.tanh(cell), cell
