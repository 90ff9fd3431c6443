"""A numbering of the lost-sales states whose inventory position is at most some top.

A state is the stock after this period's delivery and the pipeline: the L − 1 orders still on
their way. States with one pipeline are numbered together, by stock.
"""

import math

import numpy as np

from nvgym._jit.jit import compiled, inlined
from nvgym.arrays import Ints


def state_count(top: int, lead_time: int) -> int:
    return math.comb(top + lead_time, lead_time)


def numbering(top: int, lead_time: int) -> Ints:
    """`top`, then for each pipeline slot the binomials of the combinatorial number system."""
    parts = [np.array([top])]
    counts = np.arange(top + 1)
    for _ in range(lead_time - 1):
        counts = counts.cumsum()
        parts.insert(1, counts)
    return np.concatenate(parts).astype(np.int32)


@inlined
def first_state(numbers: Ints, pipeline: Ints) -> int:
    """The number of the state with this pipeline and no stock."""
    top = room = numbers[0]
    state = 0
    for slot in range(pipeline.size):
        room -= pipeline[slot]
        state += numbers[1 + slot * (top + 1) + room]
    return state


@inlined
def next_pipeline(pipeline: Ints, room: int) -> int:
    """Step to the next pipeline in place. Return the room it leaves, or -1 after the last."""
    for slot in range(pipeline.size):
        if room > 0:
            pipeline[slot] += 1
            return room - 1
        room += pipeline[slot]
        pipeline[slot] = 0
    return -1


@compiled
def listed(table: Ints, lead_time: int) -> Ints:
    """A row for each state of a policy's table: the stock, the pipeline, and the order."""
    room = int(table[0])
    orders = table[1 + (lead_time - 1) * (room + 1) :]
    rows = np.empty((orders.size, lead_time + 1), np.int32)
    pipeline, row = np.zeros(lead_time - 1, np.int32), 0
    while room >= 0:
        first = first_state(table, pipeline)
        for stock in range(room + 1):
            rows[row, 0], rows[row, lead_time] = stock, orders[first + stock]
            for slot in range(pipeline.size):
                rows[row, 1 + slot] = pipeline[slot]
            row += 1
        room = next_pipeline(pipeline, room)
    return rows
