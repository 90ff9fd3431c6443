"""The stage in which an order is made to fit the supplier's pack size and minimum."""

from nvgym._jit.jit import borrowing
from nvgym.arrays import Ints
from nvgym.inventory.state import Seen


@borrowing
def round_to_packs(seen: Seen, orders: Ints) -> None:
    """Round each order up if the extra units cost less to hold than the missing ones to lack."""
    for lane in range(orders.size):
        wanted, pack = orders[lane], seen.pack_size[lane]
        least = -(-seen.min_order[lane] // pack) * pack
        lower = wanted // pack * pack if wanted >= least else 0
        upper = max(-(-wanted // pack) * pack, least)
        beta = seen.beta[lane]
        orders[lane] = upper if (1 - beta) * (upper - wanted) < beta * (wanted - lower) else lower
