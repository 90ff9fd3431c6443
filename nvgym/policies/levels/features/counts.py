"""For observed demand under the paper's prior: a level's count, and its place in the range."""

import numpy as np

from nvgym._jit.jit import compiled
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints, Reals, Singles
from nvgym.inventory.state import Seen
from nvgym.policies.levels.features.common import remember_nothing, soft

FEATURES, MEMORY_ROWS = 4, 0
remember = remember_nothing


@compiled
def describe(seen: Seen, memory: Reals, levels: Ints, out: Singles) -> None:
    slots, lanes = levels.shape
    per_lane = np.empty((5, lanes), np.float32)
    due = per_lane[0]
    middle = per_lane[1]
    per_sigma = per_lane[2]
    doubt = per_lane[3]
    lean = per_lane[4]
    for lane in each_lane(lanes):
        beta, periods = seen.beta[lane], seen.elapsed[lane]
        due[lane], middle[lane] = beta * periods, beta * (seen.max_demand[lane] + 1) - 1
        doubt[lane], lean[lane] = 1 / np.sqrt(periods + 1), 2 * beta - 1
        per_sigma[lane] = doubt[lane] / np.sqrt(beta * (1 - beta) + 1e-30)
    for slot in range(slots):
        level, evidence, place = levels[slot], out[0, slot], out[1, slot]
        for lane in each_lane(lanes):
            evidence[lane] = seen.at_most[np.uint32(level[lane]), lane]
        for lane in each_lane(lanes):
            evidence[lane] = soft((evidence[lane] - due[lane]) * per_sigma[lane])
        for lane in each_lane(lanes):
            place[lane] = soft((np.float32(level[lane]) - middle[lane]) * per_sigma[lane])
        for lane in each_lane(lanes):
            out[2, slot, lane], out[3, slot, lane] = doubt[lane], lean[lane]
