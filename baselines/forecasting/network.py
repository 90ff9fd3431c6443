"""The network of `adaptive`: its weights as one flat array, and its compiled forward pass.

It has an output for each knot, in standard deviations from the smoothers' mean, and a last one
for how far to trust the plain quantile of all past demand.
"""

from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
from safetensors.numpy import load_file, save_file

from nvgym._jit.dense import LANES, OUTPUTS, dense_block
from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.agents.network import Singles
from nvgym.arrays import Ints, Reals

from .features import FEATURES
from .quantiles import KNOTS

WIDTHS = (FEATURES, 64, 40, KNOTS + 1)  # Each layer a multiple of `OUTPUTS`.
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
def _forward(weights: Singles, units: Singles, lane: int) -> None:
    """Run `LANES` lanes. `units[unit, lane]` has the features, and then each layer's outputs."""
    at, first = 0, 0
    for layer in range(len(WIDTHS) - 1):
        inputs, last = WIDTHS[layer], first + WIDTHS[layer]
        for output in range(last, last + WIDTHS[layer + 1], OUTPUTS):
            dense_block(weights[at:], units, first, inputs, output, lane)
            at += OUTPUTS * (inputs + 1)
        for output in range(last, last + WIDTHS[layer + 1] * (layer < len(WIDTHS) - 2)):
            values = units[output, lane:]
            for each in each_lane(LANES):
                values[each] = values[each] if values[each] > 0 else np.float32(0)
        first = last


@borrowing
def run_stages(
    shipped: Reals, tuned: Reals, stages: Ints, weights: Singles, units: Singles, out: Singles
) -> None:
    """Write `out[output, lane]` with the weights of each lane's stage. Stage -1 is skipped.

    Stage 0 has the shipped weights, and each later one those tuned at a date.
    """
    for stage in range(tuned.size // SIZE + 1):
        source, loaded = tuned[(stage - 1) * SIZE :] if stage else shipped, False
        for first in range(0, stages.size, LANES):
            block, wanted = stages[first : first + LANES], False
            for lane in range(block.size):
                wanted |= block[lane] == stage
            if not wanted:
                continue
            for index in each_lane(0 if loaded else SIZE):
                weights[index] = source[index]
            loaded = True
            _forward(weights, units, first)
            for row in range(WIDTHS[-1]):
                values, kept = units[UNITS - WIDTHS[-1] + row, first:], out[row, first:]
                for lane in each_lane(block.size):
                    kept[lane] = values[lane] if block[lane] == stage else kept[lane]
