"""`each_lane`. The benchmark's row `vectors` checks that the loops are vectorised."""

import numpy as np

from nvgym._jit.jit import compiled
from nvgym._jit.lanes import each_lane


def test_each_lane_vouches_for_its_own_loop_alone():
    @compiled
    def running_sums(table, row):
        for lane in each_lane(table.shape[1]):
            for level in range(1, len(table)):
                table[level, lane] += table[level - 1, lane]
        for _ in range(2):
            for lane in each_lane(row.size):
                row[lane] += 1
            for lane in range(1, row.size):
                row[lane] += row[lane - 1]

    table = np.ones((40, 19), np.int32)
    row = np.zeros(50, np.int32)
    running_sums(table, row)
    assert (table == np.arange(1, 41)[:, None]).all()
    assert (row == (np.arange(1, 51) + 1).cumsum()).all()
