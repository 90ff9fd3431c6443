"""The stage in which stock ages and expires."""

from nvgym._jit.jit import borrowing, inlined
from nvgym.arrays import Ints
from nvgym.inventory.state import Seen


@borrowing
def expire(seen: Seen, expiring: Ints) -> None:
    """Share what demand left among the ages, and throw the oldest away.

    Whatever of `level` has no age yet is fresh, so opening stock is too.
    """
    ages, oldest = seen.stock_by_age, seen.shelf_life - 1
    for lane in range(expiring.size):
        left, fresher = seen.inventory[lane], seen.level[lane]
        for age in range(oldest, -1, -1):
            units = ages[age - 1, lane] if age else fresher
            fresher -= units
            unsold = min(units, left if seen.lifo else max(left - fresher, 0))
            left -= unsold
            if age == oldest:
                expiring[lane], seen.wasted[lane] = units, unsold
            else:
                ages[age, lane] = unsold
        seen.inventory[lane] -= seen.wasted[lane]


@inlined
def waste_bounds(lifo: bool, level: int, expiring: int) -> tuple[int, int]:
    """`(u, v)` such that a demand of d leaves `(u − d)⁺ − (v − d)⁺` units to expire."""
    return (int(level), int(level - expiring)) if lifo else (int(expiring), 0)
