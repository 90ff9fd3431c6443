"""The stage in which an order is made to fit the supplier's pack size and minimum."""

from nvgym._jit.jit import borrowing, inlined
from nvgym.arrays import Ints
from nvgym.inventory.state import Seen


@borrowing
def round_to_packs(seen: Seen, orders: Ints) -> None:
    """Round each order up if the extra units cost less to hold than the missing ones to lack."""
    for lane in range(orders.size):
        wanted = orders[lane]
        pack = seen.pack_size[lane]
        smallest = _in_whole_packs(seen.min_order[lane], pack)
        upper = max(_in_whole_packs(wanted, pack), smallest)
        lower = 0
        if wanted >= smallest:
            lower = wanted // pack * pack
        beta = seen.beta[lane]
        if (1 - beta) * (upper - wanted) < beta * (wanted - lower):
            orders[lane] = upper
        else:
            orders[lane] = lower


@inlined
def _in_whole_packs(units: int, pack: int) -> int:
    """The units, rounded up."""
    return -(-units // pack) * pack
