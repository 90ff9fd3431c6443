"""The policy that regret is measured against, in the form that compiled code follows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym._jit.jit import borrowing, inlined
from nvgym.simulation.states import first_state


class Policy(NamedTuple):
    """One `(s, S)` pair for each lane or, where `table` is not empty, one table for all."""

    reorder_point: NDArray[np.int32]  # s: order when the position is at or below it.
    order_up_to: NDArray[np.int32]  # S.
    table: NDArray[np.int32]  # The numbering of the lost-sales states, then each state's order.


class Optima(NamedTuple):
    """The benchmark of each of several distributions."""

    cost: NDArray[np.float64]  # The long-run average cost of a period.
    policy: Policy
    base_stock_is_optimal: bool


@inlined
def _tabled_order(table: NDArray[np.int32], position: int, pipeline: NDArray[np.int32]) -> int:
    top = table[0]
    if position >= top:
        return 0
    stock = position
    for slot in range(pipeline.size):
        stock -= pipeline[slot]
    return table[1 + pipeline.size * (top + 1) + first_state(table, pipeline) + stock]


@borrowing
def follow(
    policy: Policy,
    inventory: NDArray[np.int32],
    open_orders: NDArray[np.int32],
    order_nothing: int,
    targets: NDArray[np.int32],
) -> None:
    """Write the policy's action for each lane.

    `open_orders[0]` arrives this period. `order_nothing` is that action, or -1 if there is none.
    """
    for lane in range(targets.size):
        position = inventory[lane]
        for slot in range(len(open_orders)):
            position += open_orders[slot, lane]
        if policy.table.size:
            order = _tabled_order(policy.table, position, open_orders[1:, lane])
            waits, target = order == 0, min(position + order, policy.table[0])
        else:
            waits, target = position > policy.reorder_point[lane], policy.order_up_to[lane]
        targets[lane] = order_nothing if waits and order_nothing >= 0 else target
