"""Writes the files of a backtest or an order: all together or none, and never over a user's."""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from nvgym.planning.backtest.result import Backtest
from nvgym.planning.order.result import Order
from nvgym.planning.own_files import ORDER_RECORD
from nvgym.planning.report.backtest_files import backtest_files
from nvgym.planning.report.last_run import files_to_replace
from nvgym.planning.report.order_files import order_files
from nvgym.storage.lock import locked


def write_sales_report(
    result: Backtest | Order, folder: Path, inputs: Sequence[str | Path] = ()
) -> list[Path]:
    """Replace the last run's files in `folder`. None of the `inputs` is ever written over."""
    files = _files_of(result)
    with locked(folder):
        replaced = files_to_replace(folder, files, inputs)
        try:
            _replace_together(folder, files, replaced)
        except OSError as error:
            raise OSError(
                error.errno,
                f"could not write to {str(folder)!r}: {error.strerror or error}. The files of the "
                "last run are as they were",
            ) from error
    return [folder / name for name in files]


def _files_of(result: Backtest | Order) -> dict[str, bytes]:
    if isinstance(result, Order):
        return order_files(result)
    return backtest_files(result)


def _replace_together(folder: Path, files: dict[str, bytes], replaced: list[str]) -> None:
    """Nothing moves until all is on the disk, and every old file goes before a new one comes."""
    staging = folder / ".partial"  # One name, so that the next run clears what a killed one left.
    shutil.rmtree(staging, ignore_errors=True)

    # The record vouches for the other files, so it is the last to go and the first to come.
    going = sorted(replaced, key=lambda name: name == ORDER_RECORD)
    coming = sorted(files, key=lambda name: name != ORDER_RECORD)
    moves = [(folder / name, staging / "old" / name) for name in going]
    moves += [(staging / "new" / name, folder / name) for name in coming]

    done: list[tuple[Path, Path]] = []
    try:
        for name, content in files.items():
            _write_to_disk(staging / "new" / name, content)
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        shutil.rmtree(staging, ignore_errors=True)
        raise
    shutil.rmtree(staging, ignore_errors=True)


def _write_to_disk(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
