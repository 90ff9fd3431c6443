"""What to order, and the figures behind it."""

from typing import TYPE_CHECKING, Any

import numpy as np

from nvgym.evaluation.printable import Printable
from nvgym.planning.backtest.arguments import Inputs
from nvgym.planning.backtest.replay import Decision
from nvgym.planning.order.advice import advice_on
from nvgym.planning.order.projection import project
from nvgym.planning.order.suppliers import line_totals, purchase_orders
from nvgym.planning.order.warnings import warnings_of

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 2  # 1 has no suppliers or dates, and no rows for items that were not planned.
ESTIMATES = ("sales_until_arrival", "sales_after_arrival", "safety_stock")


class Order(Printable):
    """The result of `order`. It prints as a table.

    Attributes:
        agent: the name of the agent that decided.
        orders: the units to order of every item, zeros too.
        warnings: the codes of each item that has any, such as "runs-out" or "no-stock-row".
        advice: sentences on what may make the whole order unsuitable.
        notes: how the files were read, and what was left out.
    """

    def __str__(self) -> str:
        from nvgym.planning.report.order import order_text  # That module imports this one.

        return order_text(self)

    def __init__(
        self,
        inputs: Inputs,
        agent: str,
        decision: Decision,
        settings: dict[str, Any],
        advice: list[str],
    ) -> None:
        task, names = inputs.task, inputs.task.history.items
        self._task, self._decision, self._their_stock = task, decision, inputs.their_stock
        self._projection = project(task, decision)
        self._suppliers = purchase_orders(task.terms, decision.order)
        self.history, self.agent, self.settings = task.history, agent, settings
        self.orders = dict(zip(names, map(int, decision.order.tolist()), strict=True))
        flagged = warnings_of(task, decision, self._projection, self._suppliers)
        self.notes = tuple(inputs.notes)
        self.advice = (*advice, *advice_on(task, decision, flagged["stopped"]))
        self.warnings = {
            names[item]: [code for code, has in flagged.items() if has[item]]
            for item in np.flatnonzero(np.any(list(flagged.values()), axis=0)).tolist()
        }
        for name, code in inputs.unplanned.items():
            if name not in self.orders:
                self.orders[name], self.warnings[name] = 0, [code]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        timeline = self._task.timeline
        dates = zip(self.history.items, timeline.labels(self._projection.runs_out), strict=True)
        return {
            "format_version": FORMAT_VERSION,
            "agent": self.agent,
            "today": timeline.label(timeline.today) if timeline.dated else None,
            "orders": self.orders,
            "warnings": self.warnings,
            "runs_out": {name: date for name, date in dates if date},
            "suppliers": [each.to_dict() for each in self._suppliers],
            "advice": list(self.advice),
            "settings": self.settings,
            "notes": list(self.notes),
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each item, by name, as in `order.csv`. An agent that does not forecast
        leaves the expected sales and the safety stock empty.
        """
        import pandas as pd

        task, decision = self._task, self._decision
        stock, terms, labels = task.stock, task.terms, task.timeline.labels
        periods = np.arange(len(decision.demand))[:, None]
        until, covered = periods < terms.lead_time, periods < terms.protection_interval
        sales = [np.where(part, decision.demand, 0).sum(0) for part in (until, covered & ~until)]
        estimates = np.array([*sales, decision.safety_stock]) + 0 * sales[1]  # Empty together.
        columns = {
            "order": decision.order.astype(np.int64),
            "stock": np.nan_to_num(stock.on_hand).astype(np.int64),
            "in_transit": stock.in_transit.sum(1).astype(np.int64),
            "lead_time": terms.lead_time.astype(np.int64),
            # Adding 0 turns -0 into 0.
            **dict(zip(ESTIMATES, estimates.round(2) + 0.0, strict=True)),
            "warnings": "",
            "runs_out": labels(self._projection.runs_out),
            "arrives": labels(np.where(decision.order > 0, terms.delivery_day, np.nan)),
            "due_later": stock.due_later.astype(np.int64),
            "review_period": terms.review_period.astype(np.int64),
            "supplier": terms.supplier,
            "description": terms.description,
            "unit_cost": terms.unit_cost,
            "value": line_totals(terms, decision.order),
        }
        frame = pd.DataFrame(columns, pd.Index(self.history.items, name="item"))
        if unplanned := list(self.orders)[len(frame) :]:
            blanks = {name: {"i": 0, "f": np.nan}.get(frame[name].dtype.kind, "") for name in frame}
            known = np.floor([self._their_stock.get(name, 0) for name in unplanned])
            rest = blanks | {"stock": known.clip(-1e15, 1e15).astype(np.int64)}
            frame = pd.concat([frame, pd.DataFrame(rest, pd.Index(unplanned, name="item"))])
        return frame.assign(
            warnings=[" ".join(self.warnings.get(name, ())) for name in self.orders]
        )

    def __repr__(self) -> str:
        units, wanted = sum(self.orders.values()), sum(map(bool, self.orders.values()))
        return (
            f"Order({units:,} units of {wanted:,} of {len(self.orders):,} items, by {self.agent})"
        )
