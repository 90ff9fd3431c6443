"""Writes the files of a backtest or an order, and never over one that it was read from."""

from collections.abc import Sequence
from pathlib import Path

from nvgym.planning.backtest.result import Backtest
from nvgym.planning.order.result import Order
from nvgym.planning.report.backtest_files import backtest_files
from nvgym.planning.report.order_files import order_files
from nvgym.storage.files import write_bytes


def write_sales_report(
    result: Backtest | Order, folder: Path, spare: Sequence[str | Path] = ()
) -> list[Path]:
    """`spare` are the input files."""
    files = order_files(result) if isinstance(result, Order) else backtest_files(result)
    paths = [folder / name for name in files]
    for path in paths:
        if path.exists() and any(Path(each).exists() and path.samefile(each) for each in spare):
            raise ValueError(f"--out would write over the input {str(path)!r}: use another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in zip(paths, files.values(), strict=True):
        write_bytes(path, content)
    return paths
