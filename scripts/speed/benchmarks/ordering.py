"""The time of `order` on a large file, and of `backtest` as items sell more."""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import nvgym

from .processes import in_new_process, peak_megabytes
from .sales import time_pandas, write_sales
from .table import Row, Size, figure, interleaved, rate_ratio

DAYS, FIRST_DAY = 1900, "2011-01-29"


def _write_other_files(sales: Path, items: int, days: int) -> None:
    """Stock and terms for every item, from 100 suppliers, and an open order for one in three."""
    import pandas as pd  # Only here, or it would add 60 MB to the peak memory of every row.

    generator, names = np.random.default_rng(1), [f"item_{item}" for item in range(items)]
    supplier = generator.integers(100, size=items)
    terms = {
        "Description": [f"Synthetic product {item}" for item in range(items)],
        "Supplier": [f"Supplier {each}" for each in supplier],
        "Lead time (days)": np.array([3, 7, 10, 14])[supplier % 4],
        "Pack size": generator.choice([1, 6, 12], items),
        "Unit cost": generator.lognormal(1, 1, items).round(2),
        "Min order value": 500,
    }
    stock = {"On hand": generator.poisson(10, items), "Committed": generator.poisson(0.5, items)}
    due = np.datetime64(FIRST_DAY) + days + generator.integers(-3, 30, items)
    frames = {
        "items": pd.DataFrame(terms, names),
        "stock": pd.DataFrame(stock, names),
        "open_orders": pd.DataFrame({"Quantity": 12, "Due date": due}, names)[::3],
    }
    for name, frame in frames.items():
        frame.to_csv(sales.with_suffix(f".{name}.csv"), index_label="Item")


def _write_files(path: Path, items: int, days: int) -> None:
    write_sales(path, items, days)
    _write_other_files(path, items, days)


def _order(path: Path, all_files: bool) -> None:
    rules: dict[str, Any] = {"holding_cost": 1, "shortage_cost": 9, "progress": False}
    if all_files:
        rules |= {
            name: path.with_suffix(f".{name}.csv") for name in ("items", "stock", "open_orders")
        }
        result = nvgym.order(path, review_period="1w", **rules)
        nvgym.write_report(result, path.with_suffix(""))
    else:
        nvgym.order(path, **rules)


def _time_order(all_files: bool, path: Path) -> tuple[float, float]:
    """A tiny file comes first, so that neither side's time includes loading its code."""
    tiny = path.with_name("tiny.csv")
    _write_files(tiny, 30, 60)
    _order(tiny, all_files)
    start = time.perf_counter()
    _order(path, all_files)
    return time.perf_counter() - start, peak_megabytes()


def order(size: Size) -> Iterator[Row]:
    items = size.of(30_000)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "sales.csv"
        in_new_process(_write_files, path, items, DAYS)
        runs: list[Any] = [partial(_time_order, False), partial(_time_order, True), time_pandas]
        timers = [partial(in_new_process, each, path) for each in runs]
        (ours, with_files, theirs), megabytes = interleaved(min(size.rounds, 3), *timers)
    name = f"`order` of {items:,} items × {DAYS:,} days ÷ `pandas.read_csv`"
    detail = f"{figure(np.median(ours))} s ÷ {figure(np.median(theirs))} s"
    yield Row(name, ours / theirs, "≤ 15, aim 5", detail)
    yield Row("Its peak memory", megabytes[0], "< 3,000", unit=" MB")
    name = "The same with stock, items and open orders, a weekly review and all files written"
    detail = f"{figure(np.median(with_files))} s ÷ {figure(np.median(theirs))} s"
    yield Row(name, with_files / theirs, "≤ 8", detail)
    yield Row("Peak memory with all files", megabytes[1], "< 3,000", unit=" MB")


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
