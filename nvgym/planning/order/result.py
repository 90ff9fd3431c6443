"""A purchase order, and the figures behind it."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nvgym.evaluation.printable import Printable
from nvgym.planning.backtest.replay import Decision
from nvgym.planning.backtest.task import Task

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
ESTIMATES = ("sales_until_arrival", "sales_after_arrival", "safety_stock")


class Order(Printable):
    """The result of `order`. It prints as a table.

    Attributes:
        agent: the name of the agent that decided.
        orders: the units to order of every item, zeros too.
        warnings: the codes of each item that has any: "stopped", "new", "out-of-stock" and
            "overstocked".
        advice: sentences on what may make the whole order unsuitable.
        notes: how the files were read, and what was left out.
    """

    def __init__(
        self,
        task: Task,
        agent: str,
        decision: Decision,
        flagged: dict[str, NDArray[np.bool_]],
        settings: dict[str, Any],
        notes: list[str],
        advice: list[str],
    ) -> None:
        self._task, self._explained = task, decision.explained
        self.history, self.agent, self.settings = task.history, agent, settings
        self.notes, self.advice = tuple(notes), tuple(advice)
        names = task.history.items
        self.orders = dict(zip(names, map(int, decision.order.tolist()), strict=True))
        self.warnings = {
            names[item]: [code for code, has in flagged.items() if has[item]]
            for item in np.flatnonzero(np.any(list(flagged.values()), axis=0)).tolist()
        }

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "format_version": FORMAT_VERSION,
            "agent": self.agent,
            "orders": self.orders,
            "warnings": self.warnings,
            "advice": list(self.advice),
            "settings": self.settings,
            "notes": list(self.notes),
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each item, by name, as in `order.csv`. An agent that does not forecast
        leaves the expected sales and the safety stock empty.
        """
        import pandas as pd

        stock, names = self._task.stock, self.history.items
        columns = {
            "order": list(self.orders.values()),
            "stock": stock.on_hand.astype(np.int64),
            "in_transit": stock.in_transit.sum(1).astype(np.int64),
            "lead_time": self._task.terms.lead_time.astype(np.int64),
            # Adding 0 turns -0 into 0.
            **dict(zip(ESTIMATES, self._explained.round(2) + 0.0, strict=True)),
            "warnings": [" ".join(self.warnings.get(name, ())) for name in names],
        }
        return pd.DataFrame(columns, pd.Index(names, name="item"))

    def __repr__(self) -> str:
        units, wanted = sum(self.orders.values()), sum(map(bool, self.orders.values()))
        return (
            f"Order({units:,} units of {wanted:,} of {len(self.orders):,} items, by {self.agent})"
        )
