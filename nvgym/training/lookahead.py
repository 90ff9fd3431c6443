"""What an inventory position will cost in all, if the optimal policy takes over afterwards.

Charging this when the order is placed, in place of the regret of each later period, keeps the
expected total and removes the noise of the demand in between. It uses the true distribution, like
the regret itself, so it is a training signal only.
"""

import numpy as np

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Reals


@compiled
def position_values(pmfs: Reals, excess: Reals, reorder_points: Ints, horizon: int) -> Reals:
    """W(y) = excess(y) + Σ f(d)·W(y − d) over the `d` that leave the position above `s`.

    `excess[row, y]` is the expected cost of position `y` less the optimal average, and `y` and `s`
    count from the same origin. Stock that never sells is charged for `horizon` periods.
    """
    values = excess.copy()
    for row in range(len(pmfs)):
        lowest = max(reorder_points[row] + 1, 0)
        for level in range(lowest, values.shape[1]):
            total = excess[row, level]
            for demand in range(1, min(pmfs.shape[1], level - lowest + 1)):
                total += pmfs[row, demand] * values[row, level - demand]
            values[row, level] = total / max(1 - pmfs[row, 0], 1 / horizon)
    return values


def at_positions(values: Reals, positions: Ints, below: Reals, above: Reals) -> Reals:
    """Each row's value at its position, with these slopes past the two ends."""
    inside = np.clip(positions, 0, values.shape[1] - 1)
    outside = positions - inside
    return values[np.arange(len(values)), inside] + np.where(outside < 0, -below, above) * outside
