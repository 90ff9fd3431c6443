"""The result of `compare`."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nvgym.arrays import Reals
from nvgym.evaluation.columns import Columns
from nvgym.evaluation.comparison_text import comparison_text
from nvgym.evaluation.printable import Printable
from nvgym.evaluation.statistics import cvar, uncertainty
from nvgym.pickled import Pickled
from nvgym.simulation.accounts import Accounts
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

    def __str__(self) -> str:
        return comparison_text(self)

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
    """One agent's table of results, or that of each of a group of training seeds."""

    tables: list[Reals]
    periods: int  # At how many the regret was noted.
    is_group: bool

    @property
    def members(self) -> list[Columns]:
        return [Columns.of(table, self.periods) for table in self.tables]

    @property
    def mean(self) -> Columns:
        """Each unit's results, as a mean over the training seeds."""
        if not self.is_group:
            return self.members[0]
        return Columns.of(np.mean(self.tables, axis=0), self.periods)

    @property
    def seeds(self) -> list[float] | None:
        """The mean regret of each training seed, in a group."""
        if not self.is_group:
            return None
        return [float(member.regret.mean()) for member in self.members]


def summarise(row: Row, reference: Row, has_parts: bool) -> AgentResult:
    """An agent's row of the table. `has_parts` says whether its regret splits into two."""
    units = row.mean
    regret = float(units.regret.mean())
    spread = uncertainty(units.regret, row.seeds)

    differences = units.regret - reference.mean.regret
    if row is reference:
        spread_of_difference = uncertainty(differences)
    else:
        spread_of_difference = uncertainty(differences, row.seeds, reference.seeds)

    carry_over = None
    learning = None
    if has_parts:
        carry_over = float(units.carry_over.mean())
        learning = regret - carry_over

    accounts: Any = Accounts(*units.accounts.mean(0).tolist())
    fill_rate = 1.0
    if accounts.demanded:
        fill_rate = accounts.served / accounts.demanded
    return AgentResult(
        regret=regret,
        stderr=spread.stderr,
        ci95=spread.ci95,
        cvar95=float(np.mean([cvar(member.regret, 0.95) for member in row.members])),
        learning=learning,
        carry_over=carry_over,
        regret_after_first=float((units.regret - units.first_regret).mean()),
        difference=float(differences.mean()),
        difference_ci95=spread_of_difference.ci95,
        cost=_if_known(accounts.cost),
        fill_rate=_if_known(fill_rate),
        mean_stock=_if_known(accounts.mean_stock),
        wasted=_if_known(accounts.wasted),
        seeds=row.seeds,
    )


def _if_known(figure: float) -> float | None:
    """A block that the first release stored has NaN for its accounts."""
    if np.isnan(figure):
        return None
    return figure


def paired(result: Comparison, name: str, other: str) -> tuple[float, float | None]:
    """One agent's regret less another's on the same demands, and half its 95% interval."""
    differences = result.curves[name][:, -1] - result.curves[other][:, -1]
    seeds = []
    if name != other:
        seeds = [result.agents[name].seeds, result.agents[other].seeds]
    return float(differences.mean()), uncertainty(differences, *seeds).ci95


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
    return Comparison(
        settings=record["settings"],
        seconds=record["seconds"],
        floor=record["floor"],
        agents=agents,
        periods=record["periods"],
        curves=curves,
        episodes=record.get("episodes"),  # Format 1 has neither these nor notes.
        notes=record.get("notes", []),
    )
