"""Work on threads that Ctrl-C stops, compiled loops included.

Python hears Ctrl-C on its main thread alone, and only between compiled calls. So long work runs on
other threads, and watches a flag that the waiting thread raises.
"""

import contextlib
import queue
import threading
import time
from collections.abc import Callable, Generator, Iterable, Sequence
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from nvgym.arrays import Ints

Result = TypeVar("Result")

_GRACE_SECONDS = 1.0  # A user's own code may not return in time. It is then left behind.
_NEVER = np.zeros(1, np.int32)
_this_thread = threading.local()


def stop_flag() -> Ints:
    """One integer, which turns to 1 when this thread's work is no longer wanted."""
    return getattr(_this_thread, "flag", _NEVER)


def check_stop() -> None:
    if stop_flag()[0]:
        raise KeyboardInterrupt


def on_threads(
    tasks: Sequence[Callable[[], Result]], workers: int
) -> Generator[tuple[int, Result], None, None]:
    """Each task's index and result, as it finishes. Closing the generator stops the rest."""
    waiting, flag = list(reversed(range(len(tasks)))), np.zeros(1, np.int32)
    finished: queue.SimpleQueue[tuple[int, Any, BaseException | None]] = queue.SimpleQueue()

    def work() -> None:
        _this_thread.flag = flag
        with contextlib.suppress(IndexError):  # None is left.
            while not flag[0]:
                index = waiting.pop()
                try:
                    finished.put((index, tasks[index](), None))
                except BaseException as error:
                    finished.put((index, None, error))
                    flag[0] = 1

    threads = [threading.Thread(target=work, daemon=True) for _ in tasks[:workers]]
    try:
        for thread in threads:
            thread.start()
        for _ in tasks:
            index, result, error = _next(finished)
            if error is not None:
                for thread in threads:  # PyTorch aborts if the program ends under it.
                    thread.join()
                raise error
            yield index, result
    finally:
        flag[0], deadline = 1, time.monotonic() + _GRACE_SECONDS
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join(max(deadline - time.monotonic(), 0))


def interruptibly(task: Callable[[], Result], workers: int = 1) -> Result:
    """Run one task that may stay long in compiled code, and watches `stop_flag`.

    It may share its work out over so many `workers`, with `map_on_threads`.
    """

    def with_workers() -> Result:
        _this_thread.workers = workers
        return task()

    if stop_flag() is not _NEVER:
        return task()
    ((_, result),) = on_threads([with_workers], 1)
    return result


def map_on_threads(function: Callable[[Any], Result], arguments: Iterable[Any]) -> list[Result]:
    """The results in order, from as many threads as `interruptibly` allowed."""
    tasks = [partial(function, each) for each in arguments]
    results = dict(on_threads(tasks, getattr(_this_thread, "workers", 1)))
    return [results[index] for index in range(len(tasks))]


def one_blas_thread() -> contextlib.AbstractContextManager[Any]:
    """For small matrices: on a busy machine, BLAS's threads would mostly wait for each other."""
    return _blas().limit(limits=1)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _next(finished: "queue.SimpleQueue[Any]") -> Any:
    while True:  # On Windows, Ctrl-C does not break a wait that has no timeout.
        check_stop()
        with contextlib.suppress(queue.Empty):
            return finished.get(timeout=0.2)
