"""Opens saved results, and writes their reports."""

import json
import os
from pathlib import Path
from typing import Any

from nvgym import checks
from nvgym.evaluation.comparison import Comparison, load_comparison
from nvgym.paper.reproduce import Reproduction, load_reproduction
from nvgym.paper.worst_case import WorstCase, load_worst_case
from nvgym.planning.backtest.result import Backtest
from nvgym.planning.order.result import Order
from nvgym.storage.files import as_folder, damaged, read_record, write_bytes
from nvgym.storage.folder import RESULT, RUN
from nvgym.storage.lock import locked
from nvgym.training.result import Training

Result = Comparison | Reproduction | WorstCase


def load_result(folder: str | os.PathLike[str]) -> Result:
    """What `compare`, `reproduce` or `worst_case` returned when it saved its run.

    Args:
        folder: the `out` of that call, in this release or an earlier one.
    """
    path = as_folder("folder", folder)
    if not (path / RESULT).exists():
        reason = (
            "its run is unfinished: repeat the command" if (path / RUN).exists() else "it has none"
        )
        raise ValueError(f"folder {str(path)!r} must hold a {RESULT}, and {reason}")
    record = read_record(path / RESULT)
    if record.get("command") == "train":
        raise ValueError(
            f"folder {str(path)!r} holds a trained agent: pass it to make_agent, compare or "
            f"backtest, or read its {RESULT} as JSON"
        )
    try:
        if record["command"] == "compare":
            return load_comparison(record, path)
        loaders = {"reproduce": load_reproduction, "worst-case": load_worst_case}
        return loaders[record["command"]](record)  # type: ignore[return-value]
    except (KeyError, TypeError, AttributeError, IndexError):
        raise damaged(path / RESULT) from None


def write_report(
    result: Result | Training | Backtest | Order, out: str | os.PathLike[str]
) -> list[Path]:
    """Write the CSV files, plots and page of a result, as the command's `--out` does.

    They replace files of the same names, but never the report of a different saved run.

    Args:
        result: of `compare`, `backtest`, `reproduce`, `train` or `worst_case`.
        out: the folder to write to.
    """
    path = as_folder("out", out)
    if isinstance(result, Backtest | Order):
        from nvgym.planning.report.files import write_sales_report

        return write_sales_report(result, path)
    files = _files(result)
    if (path / RUN).exists() or (path / RESULT).exists():
        saved = read_record(path / RESULT) if (path / RESULT).exists() else {}
        ours = _without_nulls(json.loads(json.dumps(result.to_dict())))
        if any(
            _without_nulls(saved).get(key) != value
            for key, value in ours.items()
            if key not in ("seconds", "notes")
        ):
            raise ValueError(f"out {str(path)!r} holds a different run: choose another folder")
    with locked(path):
        for name, content in files.items():
            write_bytes(path / name, content)
    return [path / name for name in files]


def _without_nulls(record: Any) -> Any:
    """A figure that an older format lacks is loaded as None."""
    if not isinstance(record, dict):
        return record
    return {key: _without_nulls(value) for key, value in record.items() if value is not None}


def _files(result: Result | Training) -> dict[str, bytes]:
    # These import Matplotlib, which `load_result` does not need.
    from nvgym.report.comparison_files import comparison_files
    from nvgym.report.reproduction_files import reproduction_files
    from nvgym.report.training_files import learning_curve_files
    from nvgym.report.worst_case_files import worst_case_files

    if isinstance(result, Comparison):
        return comparison_files(result)
    if isinstance(result, Reproduction):
        return reproduction_files(result)
    if isinstance(result, WorstCase):
        return worst_case_files(result)
    if isinstance(result, Training):
        return learning_curve_files(result)
    raise TypeError(
        "result must come from compare, train, backtest, order, reproduce or worst_case, got "
        f"{checks.shown(result)}"
    )
