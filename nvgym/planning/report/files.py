"""Writes the files of a backtest or an order: all together or none, and never over an input."""

import json
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from nvgym.planning.backtest.result import Backtest
from nvgym.planning.order.result import Order
from nvgym.planning.report.backtest_files import backtest_files
from nvgym.planning.report.order_files import RECORD, SUPPLIERS, order_files
from nvgym.storage.lock import locked


def write_sales_report(
    result: Backtest | Order, folder: Path, spare: Sequence[str | Path] = ()
) -> list[Path]:
    """`spare` are the input files."""
    is_order = isinstance(result, Order)
    files = order_files(result) if isinstance(result, Order) else backtest_files(result)
    with locked(folder):
        replaced = list(
            dict.fromkeys([*files, *(_last_purchase_orders(folder) if is_order else ())])
        )
        for path in (folder / name for name in replaced):
            if path.is_dir():
                raise ValueError(
                    f"{str(path)!r} is a folder, where a file must go: use another --out"
                )
            if path.exists() and any(Path(each).exists() and path.samefile(each) for each in spare):
                raise ValueError(
                    f"--out would write over the input {str(path)!r}: use another folder"
                )
        try:
            _replace_together(folder, files, replaced)
        except OSError as error:
            raise OSError(
                error.errno,
                f"could not write to {str(folder)!r}: {error.strerror or error}. The files of the "
                "last run are as they were",
            ) from error
    return [folder / name for name in files]


def _last_purchase_orders(folder: Path) -> list[str]:
    """One that was left behind could be sent twice. The user's own files there are kept."""
    try:
        stems = {each["file"] for each in json.loads((folder / RECORD).read_bytes())["suppliers"]}
        found = sorted((folder / SUPPLIERS).iterdir())
    except (OSError, ValueError, KeyError, TypeError):
        return []
    return [
        f"{SUPPLIERS}/{path.name}"
        for path in found
        if path.stem in stems and path.suffix in (".csv", ".html")
    ]


def _replace_together(folder: Path, files: dict[str, bytes], replaced: list[str]) -> None:
    """Nothing moves until all is on the disk, and every old file goes before a new one comes."""
    staging = folder / ".partial"  # One name, so that the next run clears what a killed one left.
    shutil.rmtree(staging, ignore_errors=True)
    moves: list[tuple[Path, Path]] = []
    try:
        for name, content in files.items():
            (staging / "new" / name).parent.mkdir(parents=True, exist_ok=True)
            with (staging / "new" / name).open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        # The record says which purchase orders are ours, so it is the last to go.
        old = [name for name in replaced if os.path.lexists(folder / name)]
        planned = [
            (folder / name, staging / "old" / name) for name in sorted(old, key=RECORD.__eq__)
        ]
        for source, target in planned + [(staging / "new" / name, folder / name) for name in files]:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
            moves.append((source, target))
    except BaseException:
        for source, target in reversed(moves):
            target.replace(source)
        shutil.rmtree(staging, ignore_errors=True)
        raise
    shutil.rmtree(staging, ignore_errors=True)
