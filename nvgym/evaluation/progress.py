"""Says how long work will take: as a bar in a terminal, and otherwise now and then in a line."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import event

FIRST_SECONDS = 3.0  # Of work, before the first line,
LATER_SECONDS = 60.0  # and between the later ones.
LONG_SECONDS = 5.0  # With less than this to go, there is none.


@contextlib.contextmanager
def progress_bar(
    total: int, done: int = 0, wanted: bool = True, unit: str = "periods"
) -> Iterator[Callable[[int], Any]]:
    """Gives a function to call with each amount of work done."""
    if not wanted:
        yield lambda amount: None
    elif sys.stderr.isatty():
        from tqdm import tqdm

        options = {"unit": f" {unit}", "unit_scale": True, "delay": 1, "leave": False}
        with tqdm(total=total, initial=done, smoothing=0.05, **options) as bar:
            yield bar.update
    else:
        with event.install_listener("numba:compiler_lock", event.TimingListener()) as compiling:
            yield _Lines(total, done, compiling).update


class _Lines:
    """Progress for a log file: a line now and then, with the time to go."""

    def __init__(self, total: int, done: int, compiling: event.TimingListener) -> None:
        self._total = total
        self._resumed = done
        self._done = done
        self._start = time.monotonic()
        self._next_line_at = FIRST_SECONDS
        self._compiling = compiling

    def update(self, amount: int) -> None:
        self._done += amount
        if getattr(self._compiling, "_depth", 0):  # A thread is compiling, and its time is not in.
            return
        seconds = time.monotonic() - self._start
        if self._compiling.done:  # That happens once, and says nothing of the time to go.
            seconds -= self._compiling.duration
        if seconds < self._next_line_at or self._done <= self._resumed:
            return
        left = seconds * (self._total - self._done) / (self._done - self._resumed)
        if left >= LONG_SECONDS:
            share = self._done / self._total
            print(f"{share:.0%} done, about {_span(left)} to go.", file=sys.stderr, flush=True)
            self._next_line_at = seconds + max(LATER_SECONDS, left / 20)


def _span(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    if seconds < 90 * 60:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:,.1f} h"
