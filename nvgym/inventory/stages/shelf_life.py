"""The stage in which stock ages and expires."""

import numpy as np

from nvgym._jit.jit import borrowing, inlined
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints
from nvgym.inventory.state import Seen


@borrowing
def expire(seen: Seen, expiring: Ints, to_share: Ints) -> None:
    """Work out what demand left of each age, from the oldest down, and throw the oldest away.

    `to_share` is room to work in. Whatever of `level` has no age yet is fresh, so opening stock is.
    """
    by_age = seen.stock_by_age
    lanes = expiring.size
    oldest = seen.level  # With a shelf life of 1.
    if len(by_age):
        oldest = by_age[-1]

    # The oldest units are the first to be sold, or with `lifo` the first to be left.
    for lane in each_lane(lanes):
        expiring[lane] = oldest[lane]
        left = seen.inventory[lane]
        sold = np.int32(seen.level[lane] - left)
        if seen.lifo:
            to_share[lane] = left
        else:
            to_share[lane] = sold
    _keep_unsold(expiring, to_share, seen.lifo, seen.wasted)
    for age in range(len(by_age) - 1, 0, -1):
        _keep_unsold(by_age[age - 1], to_share, seen.lifo, by_age[age])
    for lane in each_lane(lanes):
        seen.inventory[lane] -= seen.wasted[lane]

    if len(by_age):
        fresh = by_age[0]
        for lane in each_lane(lanes):
            fresh[lane] = seen.inventory[lane]
        for age in range(1, len(by_age)):
            for lane in each_lane(lanes):
                fresh[lane] -= by_age[age, lane]


@borrowing
def _keep_unsold(units: Ints, to_share: Ints, lifo: bool, unsold: Ints) -> None:
    """These units take what they can of `to_share`: of the leftovers if `lifo`, else of sales."""
    for lane in each_lane(units.size):
        share = min(units[lane], to_share[lane])
        to_share[lane] -= share
        if lifo:
            unsold[lane] = share
        else:
            unsold[lane] = units[lane] - share


@inlined
def waste_bounds(lifo: bool, level: int, expiring: int) -> tuple[int, int]:
    """The two numbers u and v such that a demand of d leaves (u − d)⁺ − (v − d)⁺ to expire."""
    if lifo:
        return int(level), int(level - expiring)
    return int(expiring), 0
