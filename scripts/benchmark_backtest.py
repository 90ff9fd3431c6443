"""Time a backtest of a synthetic file of the M5 competition's size against pandas reading it."""

import argparse
import json
import multiprocessing
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import nvgym


def write_sales(path: Path, items: int, days: int, layout: str) -> None:
    """Poisson sales with log-normal means, mostly 0 or 1, and one item that sells 10,000 a day."""
    generator = np.random.default_rng(0)
    means = generator.lognormal(-0.7, 1.3, items)
    means[0] = 10_000
    sales = generator.poisson(means[:, None], (items, days))
    names = [f"item_{item}" for item in range(items)]
    dates = list(pd.date_range("2011-01-29", periods=days).strftime("%Y-%m-%d"))
    by_item = layout == "rows"
    header, labels = (["item", *dates], names) if by_item else (["date", *names], dates)
    digits = np.array([str(number) for number in range(sales.max() + 1)], object)
    with path.open("w", encoding="utf-8") as file:
        print(",".join(header), file=file)
        for label, row in zip(labels, sales if by_item else sales.T, strict=True):
            print(label, ",".join(digits[row]), sep=",", file=file)


def _peak_gigabytes() -> float | None:
    if sys.platform == "win32":
        return None
    status = Path("/proc/self/status")
    if status.exists():  # Linux's ru_maxrss starts from the parent's.
        line = next(each for each in status.read_text().splitlines() if each.startswith("VmHWM"))
        return int(line.split()[1]) / 2**20
    import resource

    unit = 2**30 if sys.platform == "darwin" else 2**20
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def _time_pandas(path: Path) -> float:
    start = time.perf_counter()
    pd.read_csv(path)
    return time.perf_counter() - start


def _time_backtest(path: Path) -> tuple[float, float | None]:
    nvgym.backtest([1, 2, 3], ["newsvendor"])  # Compiling is paid once for an install.
    start = time.perf_counter()
    nvgym.backtest(path, ["newsvendor"], holding_cost=1, shortage_cost=9, progress=False)
    return time.perf_counter() - start, _peak_gigabytes()


def _in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measure(items: int = 30_000, days: int = 1_900, layout: str = "rows") -> dict[str, Any]:
    """`ratio` is reading and replaying over `pandas.read_csv`; `peak_gb` is the whole process."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "sales.csv"
        _in_new_process(write_sales, path, items, days, layout)
        pandas_seconds = _in_new_process(_time_pandas, path)
        seconds, peak = _in_new_process(_time_backtest, path)
    return {
        "ratio": seconds / pandas_seconds,
        "peak_gb": peak,
        "seconds": seconds,
        "pandas_seconds": pandas_seconds,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=30_000)
    parser.add_argument("--days", type=int, default=1_900)
    parser.add_argument("--layout", choices=("rows", "columns"), default="rows")
    print(json.dumps(measure(**vars(parser.parse_args())), indent=2))
