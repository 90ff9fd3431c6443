"""How deliveries really come: the chance that an order still open at each age arrives then."""

from nvgym._jit.jit import borrowing, inlined
from nvgym.arrays import Reals
from nvgym.inventory.layout import overdue_periods
from nvgym.inventory.state import Seen
from nvgym.policies.forecasting.rows import Rows

# These rows for each age of an order.
_rows = Rows()
_OPEN = _rows.take()  # The units that were open in the last period.
_AT_RISK = _rows.take()  # The orders that have reached this age.
_ARRIVED = _rows.take()  # Those that came then.
_PER_AGE = _rows.taken

_MEMORY = 0.99
_LATE = 0.25  # The chance that an overdue order comes, before any has been seen.
_overdue_periods = inlined(overdue_periods)


@inlined
def supply_rows(lead_time: int) -> int:
    return _PER_AGE * (lead_time + _overdue_periods(lead_time) + 1)


@borrowing
def open_units(seen: Seen, lane: int, age: int) -> int:
    """What is still to come of the order placed `age` periods ago, from 1."""
    due_in = len(seen.open_orders) - age
    if due_in >= 0:
        return seen.open_orders[due_in, lane]
    return seen.overdue[-due_in - 1, lane]


@borrowing
def learn_supply(seen: Seen, rows: Reals, lane: int) -> None:
    """An order has arrived if it was open last period and is not now.

    Only the units that came can tell of the oldest, which is struck off anyway, and of the newest.
    """
    oldest = len(seen.open_orders) + len(seen.overdue)
    unexplained = float(seen.arrived[lane])
    for age in range(1, oldest + 1):
        units = rows[_PER_AGE * age + _OPEN, lane]
        still_waits = age < oldest and open_units(seen, lane, age + 1) > 0
        came = units > 0 and not still_waits and unexplained >= 0.999 * units
        if came:
            unexplained -= units
        if units > 0 or still_waits:
            _count(rows, lane, age, came)
        rows[_PER_AGE * age + _OPEN, lane] = open_units(seen, lane, age)

    newest_waits = open_units(seen, lane, 1) > 0
    if unexplained > 0 or newest_waits:
        _count(rows, lane, 0, came=not newest_waits)


@borrowing
def _count(rows: Reals, lane: int, age: int, came: bool) -> None:
    at = _PER_AGE * age
    rows[at + _AT_RISK, lane] = _MEMORY * rows[at + _AT_RISK, lane] + 1
    rows[at + _ARRIVED, lane] = _MEMORY * rows[at + _ARRIVED, lane] + came + 1e-30


@borrowing
def fill_survival(seen: Seen, rows: Reals, lane: int, survival: Reals) -> None:
    """`survival[n]` is the chance that an order takes n periods or more.

    The supplier's promise counts as one order that was seen.
    """
    promised = len(seen.open_orders)
    survival[0] = 1.0
    for age in range(survival.size - 1):
        prior = 0.0
        if age == promised:
            prior = 1.0
        elif age > promised:
            prior = _LATE
        at = _PER_AGE * age
        hazard = (rows[at + _ARRIVED, lane] + prior) / (rows[at + _AT_RISK, lane] + 1)
        survival[age + 1] = survival[age] * (1 - min(hazard, 1 - 1e-6))


@borrowing
def lost_and_delay(survival: Reals) -> tuple[float, float]:
    """The chance that an order never comes, and the mean lead time of one that does."""
    lost = survival[-1]
    total = 0.0
    for periods in range(1, survival.size):
        total += survival[periods] - lost
    return lost, total / max(1 - lost, 1e-9)
