"""How deliveries really come: the chance that an order still open at each age arrives then."""

from nvgym._jit.jit import borrowing, inlined
from nvgym.arrays import Reals
from nvgym.inventory.layout import overdue_periods
from nvgym.inventory.state import Seen

_OPEN, _AT_RISK, _ARRIVED, _PER_AGE = range(4)
_overdue_periods = inlined(overdue_periods)
_MEMORY = 0.99
_LATE = 0.25  # The chance for an overdue order, before any has been seen.


@inlined
def supply_rows(lead_time: int) -> int:
    return _PER_AGE * (lead_time + _overdue_periods(lead_time) + 1)


@borrowing
def open_units(seen: Seen, lane: int, age: int) -> int:
    """What is still to come of the order placed `age` periods ago, from 1."""
    late = age - len(seen.open_orders)
    return seen.open_orders[-late, lane] if late <= 0 else seen.overdue[late - 1, lane]


@borrowing
def learn_supply(seen: Seen, rows: Reals, lane: int) -> None:
    """An order has arrived if it was open last period and is not now.

    Only the units that came can tell of the oldest, which is struck off anyway, and of the newest.
    """
    oldest, unexplained = len(seen.open_orders) + len(seen.overdue), float(seen.arrived[lane])
    for turn in range(1, oldest + 2):
        age = turn % (oldest + 1)
        at, waits = _PER_AGE * age, age < oldest and open_units(seen, lane, age + 1) > 0
        units = rows[at + _OPEN, lane] if age else unexplained
        came = units > 0 and not waits and unexplained >= 0.999 * units
        if units > 0 or waits:
            unexplained -= came * units
            rows[at + _AT_RISK, lane] = _MEMORY * rows[at + _AT_RISK, lane] + 1
            rows[at + _ARRIVED, lane] = _MEMORY * rows[at + _ARRIVED, lane] + came + 1e-30
        rows[at + _OPEN, lane] = open_units(seen, lane, age) if age else 0


@borrowing
def still_open(seen: Seen, rows: Reals, lane: int, out: Reals) -> None:
    """`out[n]` is the chance that an order takes n periods or more. The promise counts as one."""
    promised, out[0] = len(seen.open_orders), 1.0
    for age in range(out.size - 1):
        at, prior = _PER_AGE * age, _LATE if age > promised else 1.0 * (age == promised)
        hazard = (rows[at + _ARRIVED, lane] + prior) / (rows[at + _AT_RISK, lane] + 1)
        out[age + 1] = out[age] * (1 - min(hazard, 1 - 1e-6))


@borrowing
def lost_and_delay(survival: Reals) -> tuple[float, float]:
    """The chance that an order never comes, and the mean lead time of one that does."""
    lost, total = survival[-1], 0.0
    for periods in range(1, survival.size):
        total += survival[periods] - lost
    return lost, total / max(1 - lost, 1e-9)
