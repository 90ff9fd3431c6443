"""The errors that an `act` can make with its `targets`, caught while it runs as plain Python."""

import dis
from collections.abc import Callable
from functools import cache
from types import CodeType
from typing import Any

import numpy as np

from nvgym.arrays import Ints


class AgentError(ValueError):
    """Its text follows the name of the `act`."""


class WatchedTargets(np.ndarray):
    """Refuses what an integer array would round in silence, and notes which lanes are set."""

    is_set: Any = None

    def __array_finalize__(self, source: Any) -> None:
        if getattr(source, "is_set", None) is not None:  # A view, whose writes cannot be followed.
            source.is_set[:] = True

    def __setitem__(self, index: Any, value: Any) -> None:
        if not isinstance(value, int | np.integer) and self.dtype.kind == "i":
            numbers = np.asarray(value, np.float64)
            wrong = ~np.isfinite(numbers) | (numbers != np.floor(numbers))
            if wrong.any():
                raise AgentError(
                    f"sets a target of {numbers[wrong][0]}, and targets are whole numbers: "
                    "round it, and see that it is never NaN"
                )
        super().__setitem__(index, value)
        if self.is_set is not None:
            self.is_set[index] = True

    def fill(self, value: Any) -> None:
        self[:] = value

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        """What is computed from the targets is a plain array, and may hold anything."""
        outputs = options.get("out", ())
        if outputs:
            options["out"] = tuple(map(_plain, outputs))
        result = getattr(ufunc, method)(*map(_plain, inputs), **options)
        for each in outputs:
            each.view()  # Counts as setting it.
        if len(outputs) == 1:
            return outputs[0]
        return result


def _plain(value: Any) -> Any:
    if isinstance(value, WatchedTargets):
        return np.asarray(value)
    return value


def watched(targets: Ints) -> WatchedTargets:
    """A view of the targets that checks and notes each write."""
    view = targets.view(WatchedTargets)
    view.is_set = np.zeros(targets.size, bool)
    return view


def check_filled(act: Callable[..., Any], targets: WatchedTargets, before: Ints) -> None:
    """Check that a call of `act`, which found `before` in `targets`, set every lane's."""
    is_set = targets.is_set | (np.asarray(targets) != before)
    if not is_set.any() and hasattr(act, "__code__") and _drops_targets(act.__code__):
        raise AgentError("never writes to the `targets` that it is given: write `targets[:] = ...`")
    if (before[~is_set] != 0).any():
        raise AgentError("leaves a lane's target as it was: set every lane's target in every call")
    if is_set.size > 16 and is_set.sum() == 1 and is_set[[0, -1]].any():
        raise AgentError("sets the target of one lane alone: set every lane's target in every call")


@cache
def _drops_targets(code: CodeType) -> bool:
    """Whether the code binds its last parameter to something else, or never uses it."""
    if code.co_argcount < 3:
        return False
    name = code.co_varnames[code.co_argcount - 1]
    uses = []
    for instruction in dis.get_instructions(code):
        names = instruction.argval
        if not isinstance(names, tuple):  # Some instructions take two variables.
            names = (names,)
        if name in names:
            uses.append(instruction.opname)
    return not uses or any(use.startswith("STORE") for use in uses)
