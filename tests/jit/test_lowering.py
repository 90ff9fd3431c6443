"""Our own functions reach an array's elements by a shorter way than Numba's. NumPy is the judge."""

import numpy as np
import pytest
from numba import njit

from nvgym._jit.release import USES_INTERNALS

pytestmark = pytest.mark.skipif(not USES_INTERNALS, reason="Numba's own way is used")


def shuffle(table, flags, row, column):
    table[row, column] = table[-1, np.uint64(1)] / 2 + table[0][-2] ** 2 + flags[row]
    table[1, -1] += 7 // (row - 5)
    flags[column] = table[row, column] > 30
    table[2] = table[:, 0][row]
    return table[row, column]


@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray, np.asarray])
def test_elements_are_read_and_written_as_in_numpy(layout, monkeypatch):
    from nvgym._jit import callees

    monkeypatch.setattr(callees, "OUR_PACKAGES", [callees.package_of(shuffle)])
    compiled = njit(pipeline_class=callees._Compiler)(shuffle)
    for row, column in [(0, 3), (-3, -1), (1, -4)]:
        ours, theirs = (
            layout(np.arange(48, dtype=np.int32).reshape(6, 8)[::2, ::-2]) for _ in "ab"
        )
        flags = np.array([[True, False, True, False]] * 2)
        assert compiled(ours, flags[0], row, column) == shuffle(theirs, flags[1], row, column)
        assert ours.tolist() == theirs.tolist()
        assert flags[0].tolist() == flags[1].tolist()
    passes = compiled.overloads[compiled.signatures[0]].metadata["pipeline_times"]["nopython"]
    assert any("nvgym_lowering" in name for name in passes)
