"""Runs our functions as plain Python for as long as that is quicker than compiling them.

There is no thread or process behind this. A process has one allowance of plain work. The call that
overdraws it is undone, and is made again in machine code, as is every call after it.
"""

import contextlib
import threading
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from nvgym._jit.interpreting import interpreted
from nvgym._jit.release import INTERPRETED

_CALL_TURNS, _LOOK_UP_TURNS = 100, 2000  # What a call, and a look in the cache, count as.
# Turns of a loop, worth about 3 s. Before NumPy 2, scalars did not keep their types as in Numba.
turns_left = 2_000_000 if np.lib.NumpyVersion(np.__version__) >= "2.0.0" else 0


class NotCompiled(Exception):
    """The cache lacks this code, and the caller would rather not wait for it."""


class _ThisThread(threading.local):
    starts_quickly = False
    only_loads = False


this_thread = _ThisThread()
_copies: dict[Any, Any] = {}


@contextlib.contextmanager
def _setting(name: str) -> Iterator[None]:
    before = getattr(this_thread, name)
    setattr(this_thread, name, True)
    try:
        yield
    finally:
        setattr(this_thread, name, before)


def quick_start() -> contextlib.AbstractContextManager[None]:
    """Within this, our functions may run as Python. A test must show that their digits agree."""
    return _setting("starts_quickly")


def plain_first(function: Any, machine_code: Callable[[], Any], *leading: Any) -> Any:
    """`machine_code()` or, to spare a wait for it, `partial(function, *leading)` in Python."""
    global turns_left
    if INTERPRETED:
        return lambda *arguments: _unboxed(function(*leading, *arguments))
    if this_thread.starts_quickly and turns_left > 0:
        try:
            with _setting("only_loads"):
                return machine_code()
        except NotCompiled:
            turns_left -= _LOOK_UP_TURNS
            return _StandIn(partial(plain_copy(function), *leading), machine_code)
    return machine_code()


def plain_copy(function: Any) -> Callable[..., Any]:
    """A copy in Python whose loops draw on the allowance."""
    return function if INTERPRETED else interpreted(function, {range: _counted_range}, _copies)


def _counted_range(*bounds: int) -> range:
    global turns_left
    turns = range(*bounds)
    turns_left -= 1 + len(turns)
    if turns_left <= 0:
        raise TimeoutError
    return turns


class _StandIn:
    def __init__(self, plain: "partial[Any]", machine_code: Callable[[], Any]) -> None:
        self._plain, self._find, self._found = plain, machine_code, None

    def __call__(self, *arguments: Any) -> Any:
        global turns_left
        if self._found is None:
            if turns_left > 0:
                turns_left -= _CALL_TURNS
                with (
                    contextlib.suppress(Exception),  # Machine code will raise any that is real.
                    _all_or_nothing((self._plain.args, arguments)),
                    np.errstate(all="ignore"),
                ):
                    return _unboxed(self._plain(*arguments))
            turns_left, self._found = 0, self._find()
        return self._found(*arguments)


@contextlib.contextmanager
def _all_or_nothing(arguments: tuple[Any, ...]) -> Iterator[None]:
    saved = [(array, array.copy()) for array in _arrays(arguments)]
    try:
        yield
    except BaseException:  # Ctrl-C too, which cannot split a compiled call either.
        for array, before in saved:
            array[...] = before
        raise


def _arrays(values: tuple[Any, ...]) -> Iterator[Any]:
    for value in values:
        if isinstance(value, tuple):
            yield from _arrays(value)
        elif isinstance(value, np.ndarray) and value.size and value.flags.writeable:
            yield value


def _unboxed(result: Any) -> Any:
    """Machine code returns Python's numbers, and not NumPy's."""
    if type(result) is tuple:
        return tuple(map(_unboxed, result))
    return result.item() if isinstance(result, np.generic) else result
