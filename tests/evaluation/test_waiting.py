"""Long work says how long it will take, and stops when it is told to."""

import _thread
import itertools
import signal
import threading

import numpy as np
import pytest

import nvgym
from nvgym.evaluation import progress
from nvgym.evaluation.plan import Block


class Slow:
    def predict(self, observation, state=None):
        return np.zeros(np.shape(observation)[:-1], int), None


@pytest.mark.parametrize("agent", ["newsvendor", Slow])
def test_ctrl_c_stops_a_block_in_the_middle_and_leaves_no_thread(agent, monkeypatch):
    """Threads get a second to end, and a block here takes far longer."""
    run, endings, once = Block.run, [], threading.Lock()

    def interrupted(block):
        if once.acquire(blocking=False):
            threading.Timer(0.2, _thread.interrupt_main).start()
        try:
            return run(block)
        except KeyboardInterrupt:
            endings.append(threading.current_thread())
            raise

    monkeypatch.setattr(Block, "run", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # A runner may ignore it.
    with pytest.raises(KeyboardInterrupt):
        nvgym.compare([agent], demand="poisson:4", horizon=10**7, workers=2)
    signal.signal(signal.SIGINT, before)
    assert endings
    assert not any(thread.is_alive() for thread in endings)


def test_without_a_terminal_the_time_left_comes_in_lines(monkeypatch, capsys):
    seconds = itertools.count(0, 2)
    monkeypatch.setattr(progress.time, "monotonic", lambda: next(seconds))
    with progress.progress_bar(total=110, done=10) as advance:
        for _ in range(100):
            advance(1)
    assert capsys.readouterr().err.splitlines() == [
        "11% done, about 3 min to go.",
        "38% done, about 2 min to go.",
        "65% done, about 76 s to go.",
        "93% done, about 16 s to go.",
    ]


def test_time_spent_compiling_is_not_taken_for_work(monkeypatch, capsys):
    now = [0.0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: now[0])
    monkeypatch.setattr(progress.event, "timer", lambda: now[0])
    with progress.progress_bar(total=10) as advance:
        with progress.event.trigger_event("numba:compiler_lock"):
            now[0] += 30
        now[0] += 4
        advance(1)
    assert capsys.readouterr().err == "10% done, about 36 s to go.\n"
