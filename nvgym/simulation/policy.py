"""What a compiled policy works with. Agents and benchmarks are both `act(seen, own, targets)`."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import ArrayLike

from nvgym._jit.records import record
from nvgym.arrays import Ints, Reals, aligned
from nvgym.inventory.problem import Problem
from nvgym.inventory.state import Seen
from nvgym.inventory.system import initial_state
from nvgym.streams import Keys, Streams, coin_streams


class Policy(NamedTuple):
    """What a benchmark's `act` knows of the truth. Each reads the fields that it needs."""

    reorder_point: Ints  # s: order when the position is at or below it.
    order_up_to: Ints  # S.
    table: Ints = np.zeros(0, np.int32)  # One order for each state, the same in every lane.
    pmfs: Reals = np.zeros((0, 0, 0))  # [periods ahead, d, lane]: the coming distributions.


NO_POLICY = Policy(np.zeros(0, np.int32), np.zeros(0, np.int32))


@record
class Own(NamedTuple):
    """What belongs to the agent. The last axis of each array is the lane.

    Attributes:
        memory: `[row, lane]`, zero when an episode starts, then kept from period to period.
        parameters: the agent's `parameters`, the same for all lanes.
        coins: the random streams, for `uniform(own.coins, lane)`.
        scratch: one spare integer a lane.
        benchmark: the true policy. It is empty, except for `oracle`.
        cursor: where `quantile` last stood.
        decides_from: targets are thrown away until `seen.elapsed` reaches this.
        item, pooled: in a backtest, the lane's row of the history, and what a shipped agent has
            worked out from all items.
    """

    memory: Reals
    parameters: Reals
    coins: Streams
    scratch: Ints
    benchmark: Policy
    cursor: Ints
    decides_from: Ints
    item: Ints
    pooled: Reals


Act = Callable[[Seen, Own, Ints], None]  # Compiled. It fills the last argument with targets.

# The rows of `Own.cursor`.
CURSOR_LEVEL = 0  # The quantile.
CURSOR_AT_MOST = 1  # How many sales were at most that level.
CURSOR_BELOW = 2  # How many were below it.
CURSOR_PERIOD = 3  # The `elapsed` for which the three above hold, or a mark that they do not.
_CURSOR_ROWS = 4


def new_own(
    keys: Keys, memory_rows: int = 0, parameters: ArrayLike = (), benchmark: Policy = NO_POLICY
) -> Own:
    """Fresh memory and coins, for one lane a key."""
    lanes = keys.size
    return Own(
        memory=aligned((memory_rows, lanes), np.float64),
        parameters=np.array(parameters, np.float64).ravel(),
        coins=coin_streams(keys),
        scratch=aligned((lanes,), np.int32),
        benchmark=benchmark,
        cursor=aligned((_CURSOR_ROWS, lanes), np.int32),
        decides_from=aligned((lanes,), np.int32),
        item=aligned((lanes,), np.int32),
        pooled=np.zeros(0),
    )


@cache
def act_type() -> Any:
    """The Numba type of every `act`. A loop that takes it is compiled once for all policies."""
    seen = numba.typeof(initial_state(Problem(), 1))
    own = numba.typeof(new_own(np.zeros(0, np.uint64)))
    targets = numba.int32[::1]
    return numba.types.FunctionType(numba.void(seen, own, targets))
