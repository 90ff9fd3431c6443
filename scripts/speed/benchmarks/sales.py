"""A synthetic sales file laid out like the M5 competition's, and the time to read or replay it."""

import time
from pathlib import Path

import numpy as np

import nvgym

from .processes import peak_megabytes


def write_sales(path: Path, items: int, days: int) -> None:
    """Poisson sales with log-normal means, mostly 0 or 1, and one item that sells 10,000 a day."""
    generator = np.random.default_rng(0)
    means = generator.lognormal(-0.7, 1.3, items)
    means[0] = 10_000
    sales = generator.poisson(means[:, None], (items, days))
    digits = np.array([str(number) for number in range(sales.max() + 1)], object)
    with path.open("w", encoding="utf-8") as file:
        print("item", *np.datetime64("2011-01-29") + np.arange(days), sep=",", file=file)
        for item, row in enumerate(sales):
            print(f"item_{item}", ",".join(digits[row]), sep=",", file=file)


def time_pandas(path: Path) -> tuple[float, float]:
    import pandas as pd

    start = time.perf_counter()
    pd.read_csv(path)
    return time.perf_counter() - start, peak_megabytes()


def time_backtest(path: Path) -> tuple[float, float]:
    """A tiny file comes first, so that neither side's time includes loading its code."""
    tiny = path.with_name("tiny.csv")
    write_sales(tiny, 3, 3)
    nvgym.backtest(tiny, ["newsvendor"])
    start = time.perf_counter()
    nvgym.backtest(path, ["newsvendor"], holding_cost=1, shortage_cost=9, progress=False)
    return time.perf_counter() - start, peak_megabytes()
