"""A solution as files."""

import json
from pathlib import Path

import numpy as np

from nvgym.evaluation.solve import Solution


def save_solution(result: Solution, folder: Path) -> None:
    """Write `solution.json` and `policy.csv`."""
    folder.mkdir(parents=True, exist_ok=True)
    text = json.dumps({"format_version": 1} | result.to_dict(), indent=2, allow_nan=False)
    (folder / "solution.json").write_text(text + "\n", encoding="utf-8")
    if result.orders is not None:
        header = result._columns or []
        rows = result.orders.tolist()
    elif isinstance(result.policy["S"], list):
        header = ["stage", "S"]
        rows = list(enumerate(result.policy["S"], start=1))
    else:
        header = ["s", "S"]
        rows = [(result.policy["s"], result.policy["S"])]
    with (folder / "policy.csv").open("w", encoding="utf-8") as file:
        np.savetxt(file, rows, fmt="%d", delimiter=",", header=",".join(header), comments="")
