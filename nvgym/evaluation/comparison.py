"""The result of `compare`."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from nvgym.evaluation.statistics import cvar, half_width, stderr
from nvgym.inventory.dynamics import Reals
from nvgym.storage.files import damaged, replacing
from nvgym.storage.folder import RunFolder

CURVES = "curves.npz"


@dataclass(frozen=True)
class AgentResult:
    """One agent's regret over the horizon. Errors are None when there is a single unit."""

    regret: float
    stderr: float | None
    ci95: float | None  # Half the width of the 95% interval.
    cvar95: float
    learning: float | None  # None with a lead time or a fixed cost, like `carry_over`.
    carry_over: float | None
    regret_after_first: float
    difference: float  # From the reference agent, on the same demands.
    difference_ci95: float | None


@dataclass(frozen=True, eq=False)
class Comparison:
    settings: dict[str, Any]
    seconds: float
    floor: float | None
    agents: dict[str, AgentResult]
    periods: list[int] = field(repr=False)
    curves: dict[str, Reals] = field(repr=False)  # [unit, period]: the regret so far.

    def to_dict(self) -> dict[str, Any]:
        """What `nvgym compare --json` prints."""
        agents = {name: asdict(result) for name, result in self.agents.items()}
        return {
            "settings": self.settings,
            "seconds": self.seconds,
            "floor": self.floor,
            "agents": agents,
        }


def summarise(rows: Reals, reference: Reals, has_parts: bool) -> AgentResult:
    """From the rows of `Block.run` for a study whose first period is 1."""
    regret, carry_over, units = rows[:, -2], float(rows[:, -1].mean()), len(rows)
    difference = regret - reference[:, -2]
    return AgentResult(
        regret=float(regret.mean()),
        stderr=stderr(regret),
        ci95=half_width(stderr(regret), units),
        cvar95=float(cvar(regret, 0.95)),
        learning=float(regret.mean()) - carry_over if has_parts else None,
        carry_over=carry_over if has_parts else None,
        regret_after_first=float((regret - rows[:, 0]).mean()),
        difference=float(difference.mean()),
        difference_ci95=half_width(stderr(difference), units),
    )


def save_comparison(result: Comparison, folder: RunFolder) -> None:
    with replacing(folder.path / CURVES) as file:
        np.savez(file, *result.curves.values())
    folder.save_result(result.to_dict() | {"periods": result.periods})


def load_comparison(record: dict[str, Any], folder: Path) -> Comparison:
    agents = {name: AgentResult(**fields) for name, fields in record["agents"].items()}
    try:
        with (folder / CURVES).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            curves = {name: arrays[f"arr_{index}"] for index, name in enumerate(agents)}
    except Exception as error:  # A broken archive fails in many ways.
        raise damaged(folder / CURVES) from error
    for name, each in agents.items():
        if not np.isclose(curves[name][:, -1].mean(), each.regret):
            raise damaged(folder / CURVES)
    settings, seconds, floor = record["settings"], record["seconds"], record["floor"]
    return Comparison(settings, seconds, floor, agents, record["periods"], curves)
