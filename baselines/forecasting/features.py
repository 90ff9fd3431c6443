"""What the network reads of the smoothers. Nothing here has a unit, so any scale looks alike."""

import math

import numpy as np

from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.agents.network import Singles
from nvgym.arrays import Reals

from . import smoothing as s

FEATURES = 64
# The models are averaged by speed and by season. The first features are each group's forecast,
# as a gap from the overall one, and then its weight.
_GROUPS = s.PACES + s.VIEWS


@borrowing
def unit(memory: Reals, lane: int) -> float:
    """The standard deviation of the total that was last projected, kept off 0."""
    return math.sqrt((memory[s.VARIANCE, lane] + 0.05) * memory[s.INFLATION, lane])


@borrowing
def describe(
    memory: Reals, market: Reals, season: int, start: int, length: int, out: Singles
) -> None:
    """Write `out[feature, lane]` for the periods that were last projected."""
    lanes = memory.shape[1]
    for row in range(2 * _GROUPS):
        for lane in each_lane(lanes):
            out[row, lane] = 1e-20
    for model in range(s.model_count(market, season)):
        weights, levels = memory[s.WEIGHTS + model], memory[s.LEVELS + model]
        pace, view = model % s.PACES, s.PACES + model // s.PACES
        indices = memory[s.INDICES + model // s.PACES]
        for lane in each_lane(lanes):
            gap = np.float32(weights[lane] * (levels[lane] * indices[lane] - memory[s.MEAN, lane]))
            out[pace, lane] += gap
            out[view, lane] += gap
            out[_GROUPS + pace, lane] += np.float32(weights[lane])
            out[_GROUPS + view, lane] += np.float32(weights[lane])
    for lane in each_lane(lanes):
        mean, spread = memory[s.MEAN, lane], s.spread(memory, lane)
        scale, per_spread = length / unit(memory, lane), 1 / spread
        usual = 1 / math.sqrt(memory[s.SQUARED + 3, lane] + 0.05)
        sells, drought = memory[s.SELLS + 4, lane], memory[s.DROUGHT, lane]
        out[18, lane] = scale
        out[19, lane] = mean * scale
        out[20, lane] = 2 * mean * per_spread * per_spread
        out[21, lane] = (mean - memory[s.EXPECTED + 3, lane]) * usual
        out[22, lane] = (memory[s.LATEST, lane] - mean) * per_spread
        out[23, lane] = (memory[s.LARGEST, lane] - mean) * per_spread / 2
        out[24, lane] = 2 * memory[s.ABSOLUTE + 1, lane] * usual - 1.5
        out[25, lane] = 4 * memory[s.ABSOLUTE + 2, lane] * usual - 3
        out[26, lane] = 6 * memory[s.ABSOLUTE + 3, lane] * usual - 4.5
        out[27, lane] = 3 * memory[s.ABSOLUTE + 4, lane] * usual - 2.2
        out[28, lane] = 3 * math.sqrt(memory[s.SQUARED + 4, lane]) * usual - 3
        out[29, lane] = 3 * memory[s.SKEW, lane]
        out[30, lane] = 4 * memory[s.ECHO, lane]
        out[31, lane] = 4 * memory[s.PHASE_ERROR, lane]
        out[32, lane] = 2 - 2 * memory[s.SELLS + 1, lane]
        out[33, lane] = 3 - 3 * math.sqrt(memory[s.SELLS + 3, lane])
        out[34, lane] = 3 - 3 * math.sqrt(sells)
        out[35, lane] = drought * sells
        out[36, lane] = min(drought, 1.0)
        out[37, lane] = 4 / math.sqrt(1 + memory[s.COUNT, lane])
        out[38, lane] = 4 / math.sqrt(1 + memory[s.AGE, lane])
        out[39, lane] = 2 * season / (season + memory[s.AGE, lane] + 1)
        out[40, lane] = 5 * memory[s.MARKET_SURPRISE, lane]
        out[41, lane] = memory[s.MARKET_BREADTH, lane] / (memory[s.MARKET_BREADTH, lane] + 10)
        out[42, lane] = math.sqrt(start)
        out[43, lane] = math.sqrt(length - 1)
    for lag in range(s.LAGS):
        for lane in each_lane(lanes):
            out[44 + lag, lane] = memory[s.ERRORS + lag, lane]
    for test in range(s.TESTS):
        evidence, doubt, scores = memory[s.EVIDENCE + test], memory[s.DOUBT + test], out[48 + test]
        for lane in each_lane(lanes):
            scores[lane] = np.float32(evidence[lane]) / np.sqrt(np.float32(doubt[lane] + 1e-6)) - 2
    for lane in each_lane(lanes):
        mean, per_spread = memory[s.MEAN, lane], 1 / s.spread(memory, lane)
        out[52, lane] = (memory[s.LAST_CYCLE, lane] - mean) * per_spread
        out[53, lane] = memory[s.LAST_CYCLE_ERROR, lane]
        out[54, lane] = 4 * (memory[s.MARKET_INDEX, lane] - 1)
        out[55, lane] = 3 * (memory[s.INDICES + s.STEADY, lane] - 1)
        out[56, lane] = 6 * memory[s.SIDE, lane]
        out[57, lane] = (memory[s.SALES + 2, lane] - memory[s.SALES + 4, lane]) * per_spread
    for pace in range(1, 3):
        smoothed, sells = memory[s.SALES + pace], memory[s.SELLS + pace]
        roots = memory[s.ROOTS + pace - 1]
        for lane in each_lane(lanes):
            per_spread, size = 1 / s.spread(memory, lane), smoothed[lane] / (sells[lane] + 1e-25)
            out[57 + pace, lane] = (size - memory[s.MEAN, lane]) * per_spread
            out[59 + pace, lane] = 4 * (smoothed[lane] - roots[lane] * roots[lane]) * per_spread
            out[61 + pace, lane] = (smoothed[lane] - memory[s.LATEST, lane]) * per_spread
    for group in range(_GROUPS):
        gaps, weights = out[group], out[_GROUPS + group]
        for lane in each_lane(lanes):
            gaps[lane] *= np.float32(2) * out[18, lane] / weights[lane]
            weights[lane] = np.float32(3) * np.sqrt(weights[lane]) - np.float32(1.2)
    for row in range(FEATURES):
        values = out[row]
        for lane in each_lane(lanes):  # Squashed into ±4.
            values[lane] /= np.float32(1) + np.float32(0.25) * abs(values[lane])
