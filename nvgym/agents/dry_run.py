"""A user's compiled `act`, made safe: it cannot write to `seen`, and is tried in Python first.

Machine code checks no index and rounds in silence. So before each of its first periods, the same
`act` plays a copy of a few lanes as plain Python. Later the dry runs thin out, and cost nothing.
"""

import re
import traceback
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from nvgym._jit.fingerprint import OUR_PACKAGES, Reach, package_of
from nvgym._jit.interpreting import OutOfLines, interpreted, within
from nvgym.agents.targets import AgentError, check_filled, watched
from nvgym.arrays import Ints
from nvgym.inventory.problem import Problem
from nvgym.inventory.state import Seen
from nvgym.inventory.system import initial_state
from nvgym.simulation.policy import Own, act_type

LINES = 100_000  # Of Python, for dry runs in every period: about a tenth of a second.
LINES_TO_COPY = 200  # What setting up one dry run counts as.
FEW_LANES = 3
WIDE_PERIODS = 3  # In these first ones every lane is tried, which shows `[lane, row]` for an error.
_SHARED = {"calendar", "parameters", "pooled"}  # Arrays with no axis of lanes.
_WRITES = re.compile(r"setitem\(readonly|modify readonly|output that is read-only")


@dataclass
class Progress:
    """How far the dry runs of an agent have come."""

    due: int = 0  # The next period to try.
    lines: int = LINES  # That are left.


class CheckedAct(types.WrapperAddressProtocol):
    """Stands for `act` in the rollout, with machine code to which `seen` is read-only."""

    def __init__(self, act: Any, name: str) -> None:
        self.name = name
        self.result = _compile(act, name)
        self._address = types.CompileResultWAP(self.result).address
        self._interpreted = interpreted(act)
        reach = Reach(act)
        self.reads_counts = bool(reach.users_names & {"at_most", "sold_out"}) or not reach.complete
        self.reads_quantile = "cursor" in reach.names
        self._progress: dict[Any, Progress] = {}

    def signature(self) -> Any:
        return act_type().signature

    def __wrapper_address__(self) -> int:
        return self._address

    def progress(self, problem: Problem, own: Own) -> Progress:
        """The progress of the dry runs for a batch. Batches that are alike share it."""
        key = problem, own.memory.shape, hash(own.parameters.tobytes())
        return self._progress.setdefault(key, Progress())

    def dry_run(self, progress: Progress, period: int, seen: Seen, own: Own, last: Ints) -> None:
        """Play the coming period on copies. `last` holds the targets of the period before."""
        lanes = slice(None)
        if period >= WIDE_PERIODS:  # A few lanes, and others each time.
            first = period * FEW_LANES % max(last.size - FEW_LANES + 1, 1)
            lanes = slice(first, first + FEW_LANES)
        seen_copy = _copy(seen, lanes, writable=False)
        own_copy = _copy(own, lanes, writable=True)
        targets = watched(_widened(last[lanes]))
        lines = LINES // 2  # The most that it may run, and then what it ran.
        try:
            lines = within(lines, self._interpreted, seen_copy, own_copy, targets)
            check_filled(self._interpreted, targets, last[lanes])
        except OutOfLines:
            pass
        except Exception as error:
            reason = _agent_error(error, own)
            if reason:  # Any other error comes from how Python and Numba differ.
                message = f"in period {period + 1}, {self.name}.act {reason}{_users_line(error)}"
                raise ValueError(message) from error

        progress.lines -= LINES_TO_COPY
        if period >= WIDE_PERIODS:
            progress.lines -= lines
        next_period = period + 1
        if progress.lines <= 0:
            next_period = 2 * period + 1
        progress.due = max(progress.due, next_period)


_checked: "weakref.WeakKeyDictionary[Callable[..., Any], CheckedAct]" = weakref.WeakKeyDictionary()


def checked_act(agent: Any) -> CheckedAct | None:
    """The safe form of a compiled agent's `act`. None for our own, which the tests check."""
    act = agent.act
    if package_of(act) in OUR_PACKAGES:
        return None
    known = _checked.get(act)
    is_current = known is not None and any(known.result is each for each in act.overloads.values())
    if known is None or not is_current:  # It has been compiled again since.
        known = CheckedAct(act, type(agent).__name__)
        _checked[act] = known
    known.name = type(agent).__name__
    return known


def _compile(act: Any, name: str) -> Any:
    """Numba's result for `act`, or an error in the user's terms."""
    try:
        return _compile_read_only(act, name)
    except numba.TypingError as error:
        reason = str(error)
        details = [line for line in reason.splitlines()[1:] if line.strip()]
        if details:
            reason = details[0].partition(" of type ")[0]
        raise TypeError(f"{name}.act does not compile: {reason}. {_place(error)}") from error


def _compile_read_only(act: Any, name: str) -> Any:
    usual = act_type().signature
    _, own_type, targets_type = usual.args
    read_only = _copy(initial_state(Problem(), 2), slice(None), writable=False, copy=np.copy)
    try:
        return act.get_compile_result(numba.void(numba.typeof(read_only), own_type, targets_type))
    except Exception as error:
        result = act.get_compile_result(usual)
        # Numba trips over `+=` on a read-only array, before it can say so.
        if isinstance(error, AttributeError) or _WRITES.search(str(error)):
            raise ValueError(
                f"{name}.act writes to `seen`, which is the simulator's own state: take a "
                f"`.copy()` of an array before you change it. {_place(error)}".strip()
            ) from error
        return result  # A helper's own signature asks for writable arrays.


def _place(error: Exception) -> str:
    places = (line for line in str(error).splitlines() if line.startswith("File "))
    return next(places, "").rstrip(":")


def _users_line(error: Exception) -> str:
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if not Path(frame.filename).is_relative_to(Path(__file__).parents[1]):
            return f'. File "{frame.filename}", line {frame.lineno}'
    return ""


def _widened(array: NDArray[Any]) -> NDArray[Any]:
    """A copy with 64-bit integers, in which compiled code does its sums."""
    if array.dtype == np.int32:
        return array.astype(np.int64)
    return array.copy()


def _copy(record: Any, lanes: slice, writable: bool, copy: Callable[..., Any] = _widened) -> Any:
    """A `Seen` or an `Own` with a copy of these lanes of each array."""
    copies = {}
    for name, value in record._asdict().items():
        if not isinstance(value, np.ndarray):
            continue
        if name == "histogram":  # Its lanes come first.
            value = value[lanes]
        elif name not in _SHARED:
            value = value[..., lanes]
        copies[name] = copy(value)
        copies[name].flags.writeable = writable
    return record._replace(**copies)


def _agent_error(error: Exception, own: Own) -> str | None:
    if isinstance(error, AgentError):
        return str(error)
    if isinstance(error, IndexError) and "out of" in str(error):
        return (
            f"goes past the end of an array ({error}). The last index is the lane, and "
            f"`own.memory` has `memory_rows` = {len(own.memory)} rows"
        )
    if "cannot convert float" in str(error):
        return "turns NaN or infinity into an integer"
    if "read-only" in str(error):
        return "writes to `seen`: take a `.copy()` of an array before you change it"
    return None
