"""Start-up time, peak memory, and how both grow. Each measurement has a new process."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

import nvgym

from .processes import in_new_process, peak_megabytes
from .sales import time_backtest, time_pandas, write_sales
from .studies import DISTRIBUTIONS, HORIZON, PATHS
from .table import Row, Size, figure, interleaved

TINY_COMPARE = "import nvgym; nvgym.compare(['newsvendor'], horizon=10, distributions=10)"


def seconds_of(*words: str, **variables: str) -> float:
    start = time.perf_counter()
    command = [sys.executable, *words]
    subprocess.run(command, env=os.environ | variables, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def with_empty_cache(timer: Callable[..., float], *words: str) -> float:
    with tempfile.TemporaryDirectory() as empty:
        return timer(*words, NUMBA_CACHE_DIR=empty)


def ratio(name: str, ours: np.ndarray, theirs: np.ndarray, target: str, unit: str = "s") -> Row:
    detail = " ÷ ".join(f"{figure(np.median(each))} {unit}" for each in (ours, theirs))
    return Row(name, ours / theirs, target, detail)


def startup(size: Size) -> Iterator[Row]:
    programs: list[tuple[str, ...]] = [
        ("-c", f"import {name}") for name in ("gymnasium", "nvgym", "numba")
    ]
    programs += [("-m", "nvgym", "--help"), ("-c", TINY_COMPARE)]
    times = interleaved(size.rounds + 1, *(partial(seconds_of, *words) for words in programs))
    gymnasium, ours, numba, usage, tiny = times[:, 1:]  # The first round fills the caches.
    yield ratio("`import nvgym` ÷ `import gymnasium`", ours, gymnasium, "< 1.3")
    yield ratio("`nvgym --help` ÷ `import numba`", usage, numba, "< 1.2")
    yield ratio("A tiny `compare`, warm ÷ `import numba`", tiny, numba, "< 6, aim 3")


def first_run(size: Size) -> Iterator[Row]:
    seconds = with_empty_cache(seconds_of, "-c", TINY_COMPARE)
    yield Row("A tiny `compare`, with an empty cache", [seconds], unit=" s")


def _study(settings: dict[str, int]) -> tuple[float, float]:
    result = nvgym.compare(["newsvendor", "sa"], workers=2, **settings)  # type: ignore[arg-type]
    return result.seconds, peak_megabytes()


def scaling(size: Size) -> Iterator[Row]:
    base = {"horizon": 1000, "distributions": size.of(2000), "paths": 5, "max_demand": 20}
    names = "horizon", "distributions", "max_demand"
    studies = [base, *(base | {name: 10 * base[name]} for name in names)]
    timers = [partial(in_new_process, _study, each) for each in studies]
    seconds, megabytes = interleaved(min(size.rounds, 3), *timers)
    for index, name in enumerate(names, 1):
        yield ratio(f"Time at 10 × `{name}`", seconds[index], seconds[0], "≤ 10")
        yield ratio(f"Peak memory at 10 × `{name}`", megabytes[index], megabytes[0], "≤ 10", "MB")


def memory(size: Size) -> Iterator[Row]:
    paper = {"horizon": HORIZON, "distributions": size.of(DISTRIBUTIONS), "paths": PATHS}
    _, megabytes = in_new_process(_study, paper)
    yield Row("Peak memory of `newsvendor` and `sa` at the paper's size", [megabytes], unit=" MB")


def backtest(size: Size) -> Iterator[Row]:
    items = size.of(30_000)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "sales.csv"
        in_new_process(write_sales, path, items, 1900)
        timers = [partial(in_new_process, each, path) for each in (time_backtest, time_pandas)]
        seconds, megabytes = interleaved(size.rounds, *timers)
    name = f"`backtest` of {items:,} items × 1,900 days ÷ `pandas.read_csv`"
    yield ratio(name, seconds[0], seconds[1], "≤ 3")
    yield Row("Its peak memory", megabytes[0], "< 3,000", unit=" MB")
