"""The result of `compare`."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nvgym.arrays import Reals
from nvgym.evaluation.paths import ACCOUNTS
from nvgym.evaluation.printable import Printable
from nvgym.evaluation.statistics import cvar, uncertainty
from nvgym.pickled import Pickled
from nvgym.storage.files import damaged, replacing
from nvgym.storage.folder import RunFolder

if TYPE_CHECKING:
    import pandas as pd

CURVES = "curves.npz"


@dataclass(frozen=True)
class AgentResult(Pickled):
    """One agent's means over the paths. Errors are None when there is a single unit.

    Attributes:
        regret, stderr, ci95: over the horizon; its standard error; half its 95% interval.
        cvar95: the mean regret of the worst 5% of units.
        learning, carry_over: the regret of the targets, and the rest. None unless myopic.
        regret_after_first: without period 1.
        difference, difference_ci95: from the reference agent, on the same demands.
        cost: over the horizon. Like those below, it is None if the run was stored without it.
        fill_rate: the share of demand that came straight from stock.
        mean_stock: units left at the end of a period.
        wasted: units that expired over the horizon.
        seeds: in a group of training seeds, each one's regret. The other figures are then means
            over the seeds, and the errors and intervals cover the seeds too.
    """

    regret: float
    stderr: float | None
    ci95: float | None
    cvar95: float
    learning: float | None
    carry_over: float | None
    regret_after_first: float
    difference: float
    difference_ci95: float | None
    cost: float | None = None
    fill_rate: float | None = None
    mean_stock: float | None = None
    wasted: float | None = None
    seeds: list[float] | None = None


@dataclass(frozen=True, eq=False)
class Comparison(Printable):
    """The result of `compare`. It prints as a table.

    Attributes:
        settings: all that decides the numbers.
        seconds: of simulation alone.
        floor: a lower bound on every agent's mean regret, on the simplex prior.
        agents: each one's `AgentResult`.
        periods, curves: each agent's regret so far at those periods, as `[unit, period]`.
        episodes: the start of the first path: "demand", the "best" level and each agent's "levels".
        notes: which options an agent ignores, and what else to know about its row.
    """

    settings: dict[str, Any]
    seconds: float
    floor: float | None
    agents: dict[str, AgentResult]
    periods: list[int] = field(repr=False)
    curves: dict[str, Reals] = field(repr=False)
    episodes: dict[str, Any] | None = field(default=None, repr=False)
    notes: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """What `nvgym compare --json` prints."""
        agents = {name: asdict(result) for name, result in self.agents.items()}
        return {
            "settings": self.settings,
            "seconds": self.seconds,
            "floor": self.floor,
            "agents": agents,
            "notes": self.notes,
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each agent, by name."""
        import pandas as pd

        frame = pd.DataFrame.from_dict(self.to_dict()["agents"], orient="index")
        return frame.drop(columns="seeds").astype(float).rename_axis("agent")


class Row(NamedTuple):
    """One agent's rows from `Block.run`, or those of each of a group of training seeds."""

    members: list[Reals]
    is_group: bool

    @property
    def mean(self) -> Reals:
        return np.mean(self.members, axis=0) if self.is_group else self.members[0]

    def seeds(self, column: int) -> list[float] | None:
        return [float(each[:, column].mean()) for each in self.members] if self.is_group else None


def summarise(row: Row, reference: Row, points: int, has_parts: bool) -> AgentResult:
    """For a study with accounts and `points` periods, the first of them 1."""
    rows, last, seeds = row.mean, points - 1, row.seeds(points - 1)
    regret, carry_over = rows[:, last], float(rows[:, points].mean())
    difference = regret - reference.mean[:, last]
    both_seeds = () if row is reference else (seeds, reference.seeds(last))
    accounts = dict(zip(ACCOUNTS, rows[:, points + 1 :].mean(0).tolist(), strict=True))
    demanded, served = accounts.pop("demanded"), accounts.pop("served")
    accounts["fill_rate"] = served / demanded if demanded else 1.0
    error, width = uncertainty(regret, seeds)
    return AgentResult(
        regret=float(regret.mean()),
        stderr=error,
        ci95=width,
        cvar95=float(np.mean([cvar(each[:, last], 0.95) for each in row.members])),
        learning=float(regret.mean()) - carry_over if has_parts else None,
        carry_over=carry_over if has_parts else None,
        regret_after_first=float((regret - rows[:, 0]).mean()),
        difference=float(difference.mean()),
        difference_ci95=uncertainty(difference, *both_seeds)[1],
        **{name: None if np.isnan(value) else value for name, value in accounts.items()},
        seeds=seeds,
    )


def paired(result: Comparison, name: str, other: str) -> tuple[float, float | None]:
    """One agent's regret less another's on the same demands, and half its 95% interval."""
    differences = result.curves[name][:, -1] - result.curves[other][:, -1]
    seeds = (result.agents[each].seeds for each in (name, other) if name != other)
    return float(differences.mean()), uncertainty(differences, *seeds)[1]


def save_comparison(result: Comparison, folder: RunFolder) -> None:
    with replacing(folder.path / CURVES) as file:
        np.savez(file, *result.curves.values())
    folder.save_result(result.to_dict() | {"periods": result.periods, "episodes": result.episodes})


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
    later = {key: record[key] for key in ("episodes", "notes") if key in record}  # Not in format 1.
    return Comparison(settings, seconds, floor, agents, record["periods"], curves, **later)
