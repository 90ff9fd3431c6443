"""One period of the inventory system, stage by stage, for a batch of lanes.

This is the compiled form of `models/single_item/period.py`. Everything that moves stock calls
`step` or `move_stock`.
"""

from nvgym._jit.jit import borrowing
from nvgym.arrays import Ints
from nvgym.inventory.stages.deliveries import deliver, deliver_late
from nvgym.inventory.stages.feedback import count_sales, give_feedback
from nvgym.inventory.stages.ordering import place_orders, wait_for_review
from nvgym.inventory.stages.packs import round_to_packs
from nvgym.inventory.stages.selling import meet_demand
from nvgym.inventory.stages.shelf_life import expire
from nvgym.inventory.state import System, has_late_deliveries, has_lead_time, has_packs


@borrowing
def step(system: System, actions: Ints, demands: Ints) -> None:
    """Play one period, and give the agent its feedback."""
    move_stock(system, actions, demands)
    give_feedback(system.seen, demands)
    count_sales(system.seen, system.keeps_counts)


@borrowing
def move_stock(system: System, actions: Ints, demands: Ints) -> None:
    """Order, take in what arrives, meet demand, and throw away what expires."""
    seen = system.seen
    orders = system.orders

    place_orders(system, actions)
    if seen.review_period > 1:
        wait_for_review(seen, orders)
    if has_packs(seen):
        round_to_packs(seen, orders)

    if has_late_deliveries(seen):
        deliver_late(seen, system.supplier, orders, system.scratch)
        arrivals = seen.arrived
    elif has_lead_time(seen):
        arrivals = system.scratch
        deliver(seen.open_orders, orders, arrivals)
    else:
        arrivals = orders

    sell(system, arrivals, demands)


@borrowing
def sell(system: System, arrivals: Ints, demands: Ints) -> None:
    """The second half of a period, once it is known what arrives."""
    meet_demand(system.seen, arrivals, demands)
    if system.seen.shelf_life:
        expire(system.seen, system.expiring, system.scratch)
