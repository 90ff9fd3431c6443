"""Says how long work will take: as a bar in a terminal, and otherwise now and then in a line."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import event

FIRST_SECONDS, LATER_SECONDS = 3.0, 60.0  # Of work, before a line.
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
    def __init__(self, total: int, done: int, compiling: event.TimingListener) -> None:
        self._total, self._resumed, self._done = total, done, done
        self._start, self._due = time.monotonic(), FIRST_SECONDS
        self._compiling = compiling

    def update(self, amount: int) -> None:
        self._done += amount
        if getattr(self._compiling, "_depth", 0):  # A thread is compiling, and its time is not in.
            return
        seconds = time.monotonic() - self._start
        if self._compiling.done:  # That happens once, and says nothing of the time to go.
            seconds -= self._compiling.duration
        if seconds >= self._due and self._done > self._resumed:
            left = seconds * (self._total - self._done) / (self._done - self._resumed)
            if left >= LONG_SECONDS:
                share = self._done / self._total
                print(f"{share:.0%} done, about {_span(left)} to go.", file=sys.stderr, flush=True)
                self._due = seconds + max(LATER_SECONDS, left / 20)


def _span(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:,.1f} h"
