"""What a backtest found."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nvgym import checks
from nvgym.arrays import Reals
from nvgym.demand.history import MISSING, History
from nvgym.evaluation.backtest.batches import Task
from nvgym.evaluation.backtest.replay import Log, Scores

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1


class Play:
    """One policy's replay of every item, gathered batch by batch."""

    def __init__(self, history: History) -> None:
        items = len(history.items)
        self.scores = Scores(*np.zeros((3, items)), *np.zeros((2, len(history.periods))))
        self.next_level = np.zeros(items)
        self.steps: dict[int, tuple[NDArray[np.integer], ...]] = {}  # Item -> levels, orders.

    def add(self, items: NDArray[np.intp], log: Log, scores: Scores) -> None:
        for whole, part in zip(self.scores[:3], scores[:3], strict=True):
            whole[items] = part
        for whole, part in zip(self.scores[3:], scores[3:], strict=True):
            whole += part
        self.next_level[items] = log.next_level
        # Most items need a byte a period.
        levels, orders = (
            steps.astype(np.min_scalar_type(min(int(steps.min()), -1 - int(steps.max()))))
            for steps in (log.levels, log.orders)
        )
        for lane, item in enumerate(items.tolist()):
            self.steps[item] = levels[:, lane], orders[:, lane]


@dataclass(frozen=True)
class Outcome:
    """One agent's totals over the scored periods, and what it would do next."""

    cost: float
    regret: float  # The cost less the hindsight cost.
    fill_rate: float  # The share of units served straight from stock; 1 if none were wanted.
    mean_stock: float  # Left after demand: each item's mean, summed over the items.
    next_level: dict[str, int | None]  # By item. None is to order nothing.
    order: dict[str, int]  # For the items whose stock was given.


class Backtest:
    """The result of `backtest`.

    `agents` has each agent's `Outcome`. `items`, `periods` (summed over the items), `units` and
    `hindsight_cost` cover the scored periods. `notes` say how the sales were read.
    """

    def __init__(
        self,
        task: Task,
        plays: dict[str, Play],
        hindsight: Play,
        settings: dict[str, Any],
        notes: list[str],
    ) -> None:
        self._task, self._plays, self._hindsight = task, plays, hindsight
        scored = task.history.sales[:, task.score_from :]
        self._periods = (scored != MISSING).sum(1)
        self._units = scored.sum(1, dtype=np.int64) - MISSING * (scored.shape[1] - self._periods)
        self.history, self.settings, self.notes = task.history, settings, tuple(notes)
        self.items = len(task.history.items)
        self.periods, self.units = int(self._periods.sum()), int(self._units.sum())
        self.hindsight_cost = float(hindsight.scores.cost.sum())
        self.agents = {name: self._outcome(play) for name, play in plays.items()}

    @property
    def best(self) -> str:
        """The agent that cost least."""
        return min(self.agents, key=lambda name: self.agents[name].cost)

    def _orders(self, play: Play) -> Reals:
        wanted = np.maximum(play.next_level - self._task.stock, 0)
        return np.where(np.isnan(self._task.stock), np.nan, np.nan_to_num(wanted))

    def _outcome(self, play: Play) -> Outcome:
        def by_item(values: Reals) -> dict[str, int | None]:
            whole = (None if value != value else int(value) for value in values.tolist())
            return dict(zip(self.history.items, whole, strict=True))

        cost = float(play.scores.cost.sum())
        return Outcome(
            cost=cost,
            regret=cost - self.hindsight_cost,
            fill_rate=float(play.scores.served.sum() / self.units) if self.units else 1.0,
            mean_stock=float((play.scores.stock / np.maximum(self._periods, 1)).sum()),
            next_level=by_item(play.next_level),
            order={name: n for name, n in by_item(self._orders(play)).items() if n is not None},
        )

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "format_version": FORMAT_VERSION,
            "items": self.items,
            "periods": self.periods,
            "units": self.units,
            "hindsight_cost": self.hindsight_cost,
            "agents": {name: dict(vars(outcome)) for name, outcome in self.agents.items()},
            "settings": self.settings,
            "notes": list(self.notes),
        }

    def by_item(self) -> "pd.DataFrame":
        """A row for each item and agent."""
        import pandas as pd

        task, hindsight, history = self._task, self._hindsight, self.history
        last = len(history.periods) - 1 - (history.sales[:, ::-1] != MISSING).argmax(1)
        frames = []
        for name, play in self._plays.items():
            scores = play.scores
            columns = {
                "item": history.items,
                "agent": name,
                "next_level": pd.array(play.next_level, "Int64"),
                "stock": pd.array(task.stock, "Int64"),
                "order": pd.array(self._orders(play), "Int64"),
                "cost": scores.cost,
                "regret": scores.cost - hindsight.scores.cost,
                "fill_rate": np.where(self._units, scores.served / np.maximum(self._units, 1), 1),
                "mean_stock": scores.stock / np.maximum(self._periods, 1),
                "hindsight_cost": hindsight.scores.cost,
                "periods": self._periods,
                "units": self._units,
                "last_period": [history.periods[period] for period in last],
                "holding_cost": task.holding_cost,
                "shortage_cost": task.shortage_cost,
            }
            frames.append(pd.DataFrame(columns))
        return pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)

    def by_period(self, agent: str | None, item: str | None = None) -> "pd.DataFrame":
        """Demand, level and cost in each scored period, of one item or summed over all.

        `agent=None` is the hindsight policy. One item's rows also have its orders.
        """
        import pandas as pd

        if agent is not None:
            checks.one_of("agent", agent, self._plays)
        if item is not None and item not in self.history.items:
            raise ValueError(f"item must be one of the history's items, got {checks.shown(item)}")
        index = None if item is None else self.history.items.index(item)
        columns = self._course(agent, index)
        labels = [self.history.periods[period] for period in columns.pop("period")]
        return pd.DataFrame(columns, pd.Index(labels, name="period"))

    def _course(self, agent: str | None, item: int | None) -> dict[str, NDArray[Any]]:
        task, sales = self._task, self.history.sales
        play = self._hindsight if agent is None else self._plays[agent]
        columns: dict[str, NDArray[Any]]
        if item is None:
            periods = np.arange(sales.shape[1])
            columns = {
                "demand": sales.sum(0, dtype=np.int64, where=sales != MISSING),
                "level": play.scores.level_by_period.astype(np.int64),
                "cost": play.scores.cost_by_period,
            }
        else:
            periods, demand = np.flatnonzero(sales[item] != MISSING), self.history.series(item)
            level, order = (steps[: demand.size].astype(np.int64) for steps in play.steps[item])
            left = level - demand
            cost = np.where(left < 0, -task.shortage_cost[item], task.holding_cost[item]) * left
            cost += task.rules.fixed_cost * (order > 0)
            columns = {"demand": demand, "level": level, "order": order, "cost": cost}
        first = np.searchsorted(periods, task.score_from)
        return {name: values[first:] for name, values in ({"period": periods} | columns).items()}

    def __repr__(self) -> str:
        costs = ", ".join(f"{name} {outcome.cost:,.0f}" for name, outcome in self.agents.items())
        return (
            f"Backtest({self.items:,} items; cost: {costs}, hindsight {self.hindsight_cost:,.0f})"
        )
