"""For censored demand: what is known of each level, and how much one level higher would reveal."""

import math

import numpy as np

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Reals, Singles
from nvgym.inventory.hazards import hazard_counts
from nvgym.inventory.state import Seen
from nvgym.policies.levels.features.common import estimate_cdf, remember_nothing, soft

FEATURES, MEMORY_ROWS = 8, 0
remember = remember_nothing


@compiled
def describe(seen: Seen, memory: Reals, levels: Ints, out: Singles) -> None:
    cdf, errors = np.empty(len(seen.at_most)), np.empty((2, len(seen.at_most)))
    for lane in range(levels.shape[1]):
        beta, periods, bound = seen.beta[lane], seen.elapsed[lane], seen.max_demand[lane]
        estimate_cdf(seen, lane, 1.0, cdf)
        relative_variance = (
            0.0  # Of the survival, summed over the hazards as in Greenwood's formula.
        )
        for level in range(bound + 1):
            equal, above = hazard_counts(seen, level, lane)
            passed = above + max(bound - level, 1)
            own = (equal + 1) / (passed * (equal + passed + 2.0))
            relative_variance += own
            errors[0, level] = (1 - cdf[level]) * math.sqrt(relative_variance) + 1e-9
            errors[1, level] = own / relative_variance
        sigma = math.sqrt(beta * (1 - beta) / (periods + bound + 2)) + 1e-15
        for slot in range(len(levels)):
            level = levels[slot, lane]
            out[0, slot, lane] = soft((cdf[level] - beta) / errors[0, level])
            out[1, slot, lane] = soft((cdf[level] - beta) / sigma)
            out[2, slot, lane] = soft(errors[0, level] / sigma - 1)
            out[3, slot, lane] = 2 * math.sqrt(errors[1, level]) - 1
            out[4, slot, lane] = soft((bound - level) * (1 - beta) / 2)
            out[5, slot, lane] = soft(periods / 100) - 0.5
            out[6, slot, lane] = 2 / math.sqrt(periods + 1)
            out[7, slot, lane] = 2 * beta - 1
