"""The disk cache, seen from new processes."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

from nvgym._jit.calls import entry_point
from nvgym._jit.jit import borrowing, compiled, fingerprint, inlined
from nvgym._jit.lanes import each_lane
from nvgym._jit.release import USES_INTERNALS

our_cache = pytest.mark.skipif(not USES_INTERNALS, reason="users' functions are not cached")

FILES = {
    "constants.py": "SCALE = 2\nSHIFT = 0\n",
    "helpers.py": """
import constants
from constants import SCALE
from nvgym._jit.jit import compiled, inlined

@inlined
def scaled(x):
    return SCALE * x

@compiled
def shifted(x):
    return x + constants.SHIFT

@inlined
def doubled(x):
    return x + x
""",
    "main.py": """
from helpers import doubled, scaled, shifted
from nvgym._jit.jit import compiled

@compiled
def by_constant(x):
    return scaled(x)

@compiled
def by_attribute(x):
    return shifted(x)

@compiled
def by_callee(x):
    return doubled(x)

@compiled
def untouched(x):
    return -x

functions = by_constant, by_attribute, by_callee, untouched
print(*(each(10) for each in functions), *(len(each.stats.cache_hits) for each in functions))
""",
}
RESULTS = [20, 10, 20, -10]


@pytest.fixture
def project(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path


def run(project, **variables):
    """The four results, and whether each came from the cache."""
    environment = {name: each for name, each in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    done = subprocess.run(
        [sys.executable, "-B", "main.py"],
        cwd=project,
        env=environment | variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    numbers = [int(word) for word in done.stdout.split()]
    assert done.stderr.count("\n") == done.stderr.count("nvgym: compiling") <= 1
    if numbers[4:]:
        assert bool(done.stderr) != all(numbers[4:])
    return numbers[:4], numbers[4:]


def edit(path, old, new):
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


@our_cache
def test_an_edit_in_another_file_recompiles_just_what_it_reaches(project):
    assert run(project) == (RESULTS, [0, 0, 0, 0])
    edit(project / "constants.py", "SCALE = 2", "SCALE = 3")
    assert run(project) == ([30, 10, 20, -10], [0, 1, 1, 1])
    edit(project / "constants.py", "SHIFT = 0", "SHIFT = 5")
    edit(project / "helpers.py", "x + x", "x * x")
    assert run(project) == ([30, 15, 100, -10], [1, 0, 0, 1])


@our_cache
def test_a_damaged_cache_is_compiled_again_and_mended(project):
    run(project)
    emptied, cut, flipped, swapped = sorted((project / "__pycache__").glob("main.*.nbc"))
    swapped.write_bytes(emptied.read_bytes())
    emptied.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:500])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 2] ^= 1
    flipped.write_bytes(content)
    assert run(project) == (RESULTS, [0, 0, 0, 0])
    assert run(project) == (RESULTS, [1, 1, 1, 1])


@our_cache
@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache as Linux allows")
def test_an_install_that_cannot_be_written_to_works(project):
    blocked = project / "__pycache__"
    blocked.touch()  # A file in the folder's place stops even the superuser.
    assert run(project, XDG_CACHE_HOME=str(blocked)) == (RESULTS, [0, 0, 0, 0])
    assert run(project, XDG_CACHE_HOME=str(project / "home")) == (RESULTS, [0, 0, 0, 0])
    assert list((project / "home").rglob("main.*.nbc"))


ELSEWHERE = """
import enum
import numba
from numba.extending import overload

class Margin(enum.IntEnum):
    WIDE = 1

@numba.vectorize
def lifted(x):
    return x + 2

def hidden(x): ...

@overload(hidden)
def _hidden(x):
    return lambda x: x + 3
"""
USES_ELSEWHERE = """
import elsewhere
from elsewhere import Margin, hidden, lifted
from nvgym import compiled

@compiled
def by_enum(x):
    return x + Margin.WIDE.value

@compiled
def by_module(x):
    return x + elsewhere.Margin.WIDE

@compiled
def by_ufunc(x):
    return lifted(x)

@compiled
def by_overload(x):
    return hidden(x)

functions = by_enum, by_module, by_ufunc, by_overload
print(*(each(10) for each in functions), *(len(each.stats.cache_hits) for each in functions))
"""


def test_enums_are_followed_and_what_cannot_be_is_not_cached(tmp_path):
    (tmp_path / "main.py").write_text(USES_ELSEWHERE, encoding="utf-8")
    (tmp_path / "elsewhere.py").write_text(ELSEWHERE, encoding="utf-8")
    assert run(tmp_path)[0] == [11, 11, 12, 13]
    cached = {file.name.split("-")[0] for file in tmp_path.rglob("*.nbc")}
    assert cached == ({"main.by_enum", "main.by_module"} if USES_INTERNALS else set())
    for old, new in (("= 1", "= 5"), ("+ 2", "+ 6"), ("+ 3", "+ 7")):
        edit(tmp_path / "elsewhere.py", old, new)
    assert run(tmp_path)[0] == [15, 15, 16, 17]


PAST_THE_END = """
import numpy as np
from nvgym import compiled

@compiled
def entry(values, index):
    return values[index]

try:
    print(entry(np.arange(9)[:3], 5))
except IndexError:
    print(-1)
"""


@pytest.mark.parametrize("variable", ["NUMBA_BOUNDSCHECK", "NUMBA_DISABLE_JIT"])
def test_a_debugging_switch_works_and_leaves_no_trace(tmp_path, variable):
    (tmp_path / "main.py").write_text(PAST_THE_END, encoding="utf-8")
    assert run(tmp_path, **{variable: "1"})[0] == [-1]
    assert not list(tmp_path.rglob("*.nb?"))
    assert run(tmp_path)[0] == [5]
    assert run(tmp_path, **{variable: "1"})[0] == [-1]


def test_closures_that_differ_in_a_value_do_not_share_code():
    def adder(amount):
        return compiled(lambda x: x + amount)

    assert fingerprint(adder(1)) == fingerprint(adder(1)) != fingerprint(adder(2))
    assert [adder(amount)(10) for amount in (1, 2, 1)] == [11, 12, 11]


@inlined
def checked_half(number):
    if number % 2:
        raise ValueError("odd")
    return number // 2


@borrowing
def halve(numbers):
    for lane in each_lane(numbers.size):
        numbers[lane] = checked_half(numbers[lane])


def test_a_helper_serves_python_and_compiled_callers_and_raises_in_both():
    numbers = np.arange(0, 40, 2)
    halve(numbers)
    assert numbers.tolist() == list(range(20))
    assert checked_half(8) == pickle.loads(pickle.dumps(checked_half))(8) == 4
    for function, argument in ((halve, numbers), (checked_half, 3)):
        with pytest.raises(ValueError, match="odd"):
            function(argument)


def test_an_entry_point_follows_the_types_of_its_arguments():
    for numbers in (np.full(3, 4), np.full(3, 4.0), np.full(6, 4)[::2]):
        entry_point(halve, numbers)(numbers)
        assert numbers.tolist() == [2, 2, 2]
