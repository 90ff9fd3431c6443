"""A numbering of the lost-sales states whose inventory position is at most some top.

A state is the stock after this period's delivery and the pipeline: the L − 1 orders still on
their way. States with one pipeline are numbered together, by stock.

A numbering is one array: the top, and then `top + 1` binomials for each slot of the pipeline. A
policy's table is its numbering, followed by each state's order.
"""

import math

import numpy as np

from nvgym._jit.jit import compiled, inlined
from nvgym.arrays import Ints

TOP = 0
FIRST_BINOMIAL = 1
NO_PIPELINE_LEFT = -1


def state_count(top: int, lead_time: int) -> int:
    return math.comb(top + lead_time, lead_time)


def numbering(top: int, lead_time: int) -> Ints:
    """The numbering of the states, by the combinatorial number system."""
    binomials = []
    counts = np.arange(top + 1)
    for _ in range(lead_time - 1):
        counts = counts.cumsum()
        binomials.append(counts)
    return np.concatenate([[top], *reversed(binomials)]).astype(np.int32)


@inlined
def orders_in(table: Ints, lead_time: int) -> Ints:
    """Each state's order, from a policy's table."""
    return table[FIRST_BINOMIAL + (lead_time - 1) * (table[TOP] + 1) :]


@inlined
def first_state(numbers: Ints, pipeline: Ints) -> int:
    """The number of the state with this pipeline and no stock."""
    top = numbers[TOP]
    room = top
    state = 0
    for slot in range(pipeline.size):
        room -= pipeline[slot]
        state += numbers[FIRST_BINOMIAL + slot * (top + 1) + room]
    return state


@inlined
def next_pipeline(pipeline: Ints, room: int) -> int:
    """Step to the next pipeline in place, and return the room that it leaves below the top."""
    for slot in range(pipeline.size):
        if room > 0:
            pipeline[slot] += 1
            return room - 1
        room += pipeline[slot]
        pipeline[slot] = 0
    return NO_PIPELINE_LEFT


@compiled
def listed(table: Ints, lead_time: int) -> Ints:
    """A row for each state of a policy's table: the stock, the pipeline, and the order."""
    orders = orders_in(table, lead_time)
    rows = np.empty((orders.size, lead_time + 1), np.int32)
    pipeline = np.zeros(lead_time - 1, np.int32)
    room = int(table[TOP])
    row = 0
    while room != NO_PIPELINE_LEFT:
        first = first_state(table, pipeline)
        for stock in range(room + 1):
            rows[row, 0] = stock
            for slot in range(pipeline.size):
                rows[row, 1 + slot] = pipeline[slot]
            rows[row, lead_time] = orders[first + stock]
            row += 1
        room = next_pipeline(pipeline, room)
    return rows
