"""The network of `adaptive`: its weights as one flat array, and its compiled forward pass.

It has an output for each knot, in standard deviations from the smoothers' mean, and a last one
for how far to trust the plain quantile of all past demand.
"""

from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
from safetensors.numpy import load_file, save_file

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.agents.network import Singles

from .features import FEATURES
from .quantiles import KNOTS

WIDTHS = (FEATURES, 48, 32, KNOTS + 1)  # Each a multiple of 4.
SHAPES = [(outputs, inputs + 1) for inputs, outputs in pairwise(WIDTHS)]
SIZE = sum(rows * columns for rows, columns in SHAPES)
UNITS = sum(WIDTHS)
USES = ("alone", "pooled")  # One set of weights for an env, and one for the items of a file.
_NAMES = [f"{use}.{index}" for use in USES for index in range(len(SHAPES))]
SHIPPED = Path(__file__).parents[1] / "weights" / "adaptive" / "weights.safetensors"


def layers(weights: Singles) -> list[Singles]:
    """Views of the flat weights: for each layer, a row for each output, with its bias last."""
    ends = np.cumsum([rows * columns for rows, columns in SHAPES])
    return [
        part.reshape(shape) for part, shape in zip(np.split(weights, ends), SHAPES, strict=False)
    ]


def save(weights: Singles, path: Path) -> None:
    """`weights` has a row for each of `USES`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    named = dict(zip(_NAMES, [matrix for row in weights for matrix in layers(row)], strict=True))
    save_file(named, path, {"format": "1"})


@cache
def load(path: Path = SHIPPED) -> Singles:
    named = load_file(path)
    return np.concatenate([named[name].ravel() for name in _NAMES]).reshape(len(USES), SIZE)


@borrowing
def _dot(weights: tuple[float, ...], values: tuple[float, ...]) -> float:
    return (weights[0] * values[0] + weights[1] * values[1]) + (
        weights[2] * values[2] + weights[3] * values[3]
    )


@borrowing
def _four(weights: Singles, at: int) -> tuple[float, ...]:
    return weights[at], weights[at + 1], weights[at + 2], weights[at + 3]


@borrowing
def forward(weights: Singles, units: Singles, lanes: int) -> None:
    """`units[unit, lane]` begins with the features, and gets each layer's outputs after them."""
    at, first = 0, 0
    for layer in range(len(WIDTHS) - 1):
        inputs, last = WIDTHS[layer], first + WIDTHS[layer]
        floor = np.float32(0 if layer < len(WIDTHS) - 2 else -np.inf)
        for output in range(last, last + WIDTHS[layer + 1], 2):
            upper, lower = units[output], units[output + 1]
            biases = weights[at + inputs], weights[at + 2 * inputs + 1]
            for lane in each_lane(lanes):
                upper[lane], lower[lane] = biases
            for block in range(0, inputs, 4):
                above, below = _four(weights, at + block), _four(weights, at + inputs + 1 + block)
                a, b = units[first + block], units[first + block + 1]
                c, d = units[first + block + 2], units[first + block + 3]
                for lane in each_lane(lanes):
                    values = a[lane], b[lane], c[lane], d[lane]
                    upper[lane] += _dot(above, values)
                    lower[lane] += _dot(below, values)
            for lane in each_lane(lanes):
                upper[lane] = upper[lane] if upper[lane] > floor else floor
                lower[lane] = lower[lane] if lower[lane] > floor else floor
            at += 2 * (inputs + 1)
        first = last
