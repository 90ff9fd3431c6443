"""The time of `order` on a large file, and of `backtest` as items sell more."""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import nvgym

from .processes import in_new_process, peak_megabytes
from .sales import time_pandas, write_sales
from .table import Row, Size, figure, interleaved, rate_ratio

DAYS = 1900


def _time_order(path: Path) -> tuple[float, float]:
    """A tiny file comes first, so that neither side's time includes loading its code."""
    tiny = path.with_name("tiny.csv")
    write_sales(tiny, 30, 60)
    nvgym.order(tiny)
    start = time.perf_counter()
    nvgym.order(path, holding_cost=1, shortage_cost=9, progress=False)
    return time.perf_counter() - start, peak_megabytes()


def order(size: Size) -> Iterator[Row]:
    items = size.of(30_000)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "sales.csv"
        in_new_process(write_sales, path, items, DAYS)
        timers = [partial(in_new_process, each, path) for each in (_time_order, time_pandas)]
        (ours, theirs), megabytes = interleaved(min(size.rounds, 3), *timers)
    name = f"`order` of {items:,} items × {DAYS:,} days ÷ `pandas.read_csv`"
    detail = f"{figure(np.median(ours))} s ÷ {figure(np.median(theirs))} s"
    yield Row(name, ours / theirs, "≤ 15, aim 5", detail)
    yield Row("Its peak memory", megabytes[0], "< 3,000", unit=" MB")


def _speed(history: nvgym.History, agent: str) -> float:
    start = time.perf_counter()
    nvgym.backtest(history, agent, holding_cost=1, shortage_cost=9, progress=False)
    return history.sales.size / (time.perf_counter() - start)


def big_sellers(size: Size) -> Iterator[Row]:
    generator, items, days = np.random.default_rng(0), size.of(1000), 730
    names = tuple(map(str, range(items)))
    dates = tuple(map(str, np.datetime64("2023-01-01") + np.arange(days)))
    # Both vary by about 30% from day to day, on top of Poisson noise.
    means = generator.gamma(10, 0.1, (items, days))
    histories = [
        nvgym.History(names, dates, generator.poisson(n * means).astype(np.int32))
        for n in (10_000, 10)
    ]
    for agent in ("newsvendor", "forecast", "adaptive"):
        nvgym.backtest([1, 2], agent)  # Loads its code.
        rounds = min(size.rounds, 3) if agent == "adaptive" else size.rounds
        speeds = interleaved(rounds, *(partial(_speed, each, agent) for each in histories))
        name = f"`backtest` of `{agent}`: items that sell 10,000 a day ÷ 10"
        yield rate_ratio(name, speeds[0], speeds[1], "≥ 0.2, aim 1")
