"""What a backtest found."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nvgym import checks
from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Longs, Reals
from nvgym.demand.history import MISSING, History
from nvgym.evaluation.printable import Printable
from nvgym.evaluation.statistics import half_width, stderr
from nvgym.pickled import Data, Pickled
from nvgym.planning.backtest.replay import Decision, Scores, costs_by_step, new_decision, new_scores
from nvgym.planning.backtest.task import Items, Task
from nvgym.simulation.state import Log

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1


class Play:
    """One policy's replay of every item, gathered batch by batch."""

    def __init__(self, history: History) -> None:
        self.scores = new_scores(len(history.items), len(history.periods))
        self.decision = new_decision(len(history.items))
        self._logs: list[list[NDArray[np.integer]]] = []  # Of each batch.
        self._places = np.zeros((2, len(history.items)), np.intp)  # An item's batch and lane.

    def add(self, items: Items, log: Log, scores: Scores, decision: Decision) -> None:
        for whole, part in zip(
            [*self.scores[:-2], *self.decision], [*scores[:-2], *decision], strict=True
        ):
            whole[..., items] = part
        for whole, part in zip(self.scores[-2:], scores[-2:], strict=True):
            whole += part
        # Most items need a byte a period.
        sizes = (min(int(each.min(initial=0)), -1 - int(each.max(initial=0))) for each in log)
        tables = [each.astype(np.min_scalar_type(n)) for each, n in zip(log, sizes, strict=True)]
        self._places[0, items], self._places[1, items] = len(self._logs), np.arange(items.size)
        self._logs.append(tables)

    def steps(self, item: int) -> list[NDArray[np.integer]]:
        """The item's part of the `Log`."""
        batch, lane = self._places[:, item]
        return [table[:, lane] for table in self._logs[batch]]


@dataclass(frozen=True)
class Outcome(Pickled):
    """One agent's totals over the scored periods, and what it would do next.

    Attributes:
        cost, regret: the cost, and the cost less the hindsight cost.
        fill_rate: the share of units served straight from stock; 1 if none were wanted.
        mean_stock: units left at the end of a period: each item's mean, summed over the items.
        next_level: by item. None is to order nothing.
        order: for the items whose stock was given.
        wasted: units that expired.
        in_stock_rate: the share of periods without a stock-out: no demand was left unmet.
        difference, difference_ci95: the cost less the best agent's, and half its 95% interval,
            paired over the items. That is None for a single item.
    """

    cost: float
    regret: float
    fill_rate: float
    mean_stock: float
    next_level: dict[str, int | None]
    order: dict[str, int]
    wasted: int = 0
    difference: float = 0.0
    difference_ci95: float | None = None
    in_stock_rate: float | None = None

    def totals(self) -> dict[str, Any]:
        """The figures that are not by item."""
        return {name: each for name, each in vars(self).items() if not isinstance(each, dict)}


@compiled
def _known(sales: Ints, first: int) -> tuple[Longs, Longs]:
    """Each item's known periods from `first` on, and their units."""
    periods, units = np.zeros(len(sales), np.int64), np.zeros(len(sales), np.int64)
    for item in range(len(sales)):
        known = total = 0
        for period in range(np.uint32(first), np.uint32(sales.shape[1])):
            known += sales[item, period] != MISSING
            total += max(sales[item, period], 0)
        periods[item], units[item] = known, total
    return periods, units


class Backtest(Printable):
    """The result of `backtest`. It prints as a table.

    `agents` has each agent's `Outcome`. `items`, `periods` (summed over the items), `units` and
    `hindsight_cost` cover the scored periods. `notes` say how the files were read, and
    `unused_columns` has the columns with no role in each of "sales", "stock", "items",
    "open_orders" and "plan".
    """

    def __str__(self) -> str:
        from nvgym.planning.report.backtest import backtest_text  # That module imports this one.

        return backtest_text(self)

    def __init__(
        self,
        task: Task,
        plays: dict[str, Play],
        hindsight: Play,
        settings: dict[str, Any],
        notes: list[str],
        unused_columns: dict[str, list[str]],
    ) -> None:
        self._task = task
        self._plays = plays
        self._hindsight = hindsight
        self._periods, self._units = _known(task.history.sales, task.score_from)
        self.history = task.history
        self.settings = settings
        self.notes = tuple(notes)
        self.unused_columns = unused_columns
        self.items = len(task.history.items)
        self.periods = int(self._periods.sum())
        self.units = int(self._units.sum())
        self.hindsight_cost = float(hindsight.scores.cost.sum())
        self.agents = {name: self._outcome(play) for name, play in plays.items()}

    def _from_data(self, data: Data) -> None:
        """Up to release 3, a result did not say which columns were unused."""
        super()._from_data({"unused_columns": {}} | data)

    @property
    def best(self) -> str:
        """The agent that cost least."""
        return min(self._plays, key=lambda name: self._plays[name].scores.cost.sum())

    def _outcome(self, play: Play) -> Outcome:
        def by_item(values: Reals) -> dict[str, int | None]:
            whole = (None if value != value else int(value) for value in values.tolist())
            return dict(zip(self.history.items, whole, strict=True))

        cost = float(play.scores.cost.sum())
        # An item with no scored period is no evidence of a tie.
        gaps = (play.scores.cost - self._plays[self.best].scores.cost)[self._periods > 0]
        width = half_width(stderr(gaps), gaps.size)
        return Outcome(
            cost=cost,
            regret=cost - self.hindsight_cost,
            fill_rate=float(play.scores.served.sum() / self.units) if self.units else 1.0,
            mean_stock=float((play.scores.stock / np.maximum(self._periods, 1)).sum()),
            next_level=by_item(play.decision.next_level),
            order={name: n for name, n in by_item(play.decision.order).items() if n is not None},
            wasted=int(play.scores.wasted.sum()),
            difference=float(gaps.sum()),
            difference_ci95=None if width is None else width * gaps.size,
            in_stock_rate=1 - float(play.scores.stock_outs.sum()) / max(self.periods, 1),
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
            "unused_columns": self.unused_columns,
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each agent, by name."""
        import pandas as pd

        rows = {name: outcome.totals() for name, outcome in self.agents.items()}
        return pd.DataFrame.from_dict(rows, orient="index", dtype=float).rename_axis("agent")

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
                "next_level": pd.array(play.decision.next_level, "Int64"),
                "stock": pd.array(task.stock.position, "Int64"),
                "order": pd.array(play.decision.order, "Int64"),
                "cost": scores.cost,
                "regret": scores.cost - hindsight.scores.cost,
                "fill_rate": np.where(self._units, scores.served / np.maximum(self._units, 1), 1),
                "mean_stock": scores.stock / np.maximum(self._periods, 1),
                "hindsight_cost": hindsight.scores.cost,
                "periods": self._periods,
                "units": self._units,
                "last_period": [history.periods[period] for period in last],
                "holding_cost": task.terms.holding_cost,
                "shortage_cost": task.terms.shortage_cost,
                "wasted": scores.wasted.astype(np.int64),
                "in_stock_rate": 1 - scores.stock_outs / np.maximum(self._periods, 1),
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
        columns = self._courses([agent], index)[0]
        labels = [self.history.periods[period] for period in columns.pop("period")]
        return pd.DataFrame(columns, pd.Index(labels, name="period"))

    def _courses(self, agents: list[str | None], item: int | None) -> list[dict[str, NDArray[Any]]]:
        """The columns of `by_period`, for each of the agents."""
        task, sales = self._task, self.history.sales
        plays = [self._hindsight if agent is None else self._plays[agent] for agent in agents]
        courses: list[dict[str, NDArray[Any]]] = []
        if item is None:
            periods = np.arange(sales.shape[1])
            demand = sales.sum(0, dtype=np.int64, where=sales != MISSING)
            for scores in (play.scores for play in plays):
                level = scores.level_by_period.astype(np.int64)
                courses.append({"demand": demand, "level": level, "cost": scores.cost_by_period})
        else:
            periods, demand = np.flatnonzero(sales[item] != MISSING), self.history.series(item)
            lane = np.array([item])
            system = task.system(replace(task.problem(lane), max_demand=0), lane)
            for play in plays:
                steps = (each[: demand.size, None] for each in play.steps(item))
                log = Log(*(each.astype(np.int32, order="C") for each in steps))
                level, order, wasted = (each[:, 0].astype(int) for each in log)
                cost = costs_by_step(system, log, demand.reshape(-1, 1))[:, 0]
                courses.append({"demand": demand, "level": level, "order": order, "cost": cost})
                if wasted.size:
                    courses[-1]["wasted"] = wasted
        first = np.searchsorted(periods, task.score_from)
        return [
            {name: values[first:] for name, values in ({"period": periods} | course).items()}
            for course in courses
        ]

    def __repr__(self) -> str:
        costs = ", ".join(f"{name} {outcome.cost:,.0f}" for name, outcome in self.agents.items())
        return (
            f"Backtest({self.items:,} items; cost: {costs}, hindsight {self.hindsight_cost:,.0f})"
        )
