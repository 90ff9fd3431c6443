"""The stage in which stock ages and expires."""

from nvgym._jit.jit import borrowing, inlined
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints
from nvgym.inventory.state import Seen


@borrowing
def expire(seen: Seen, expiring: Ints, spare: Ints) -> None:
    """Share what demand left among the ages, from the oldest down, and throw the oldest away.

    Whatever of `level` has no age yet is fresh, so opening stock is too.
    """
    ages, lanes = seen.stock_by_age, expiring.size
    for lane in each_lane(lanes):  # The old units are the last to be sold, or the first.
        left = seen.inventory[lane]
        spare[lane] = left if seen.lifo else seen.level[lane] - left
        expiring[lane] = ages[-1, lane] if len(ages) else seen.level[lane]
    _keep_unsold(expiring, spare, seen.lifo, seen.wasted)
    for age in range(len(ages) - 1, 0, -1):
        _keep_unsold(ages[age - 1], spare, seen.lifo, ages[age])
    for lane in each_lane(lanes):
        seen.inventory[lane] -= seen.wasted[lane]
    if len(ages):
        for lane in each_lane(lanes):
            ages[0, lane] = seen.inventory[lane]
        for age in range(1, len(ages)):
            for lane in each_lane(lanes):
                ages[0, lane] -= ages[age, lane]


@borrowing
def _keep_unsold(units: Ints, to_share: Ints, lifo: bool, unsold: Ints) -> None:
    """These units take what they can of `to_share`: of the leftovers if `lifo`, else of sales."""
    for lane in each_lane(units.size):
        share = min(units[lane], to_share[lane])
        to_share[lane] -= share
        unsold[lane] = share if lifo else units[lane] - share


@inlined
def waste_bounds(lifo: bool, level: int, expiring: int) -> tuple[int, int]:
    """`(u, v)` such that a demand of d leaves `(u − d)⁺ − (v − d)⁺` units to expire."""
    return (int(level), int(level - expiring)) if lifo else (int(expiring), 0)
