"""What to order, and the figures behind it."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nvgym.arrays import Reals
from nvgym.evaluation.printable import Printable
from nvgym.pickled import Data
from nvgym.planning.backtest.arguments import Inputs
from nvgym.planning.backtest.replay import Decision
from nvgym.planning.order import minimums
from nvgym.planning.order.advice import advice_on
from nvgym.planning.order.projection import project
from nvgym.planning.order.suppliers import PurchaseOrder, line_totals, order_number, purchase_orders
from nvgym.planning.order.warnings import MEANINGS, selling_of, stopped, warnings_of

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 2  # 1 has no suppliers or dates, and no rows for items that were not planned.
ESTIMATES = ("sales_until_arrival", "sales_after_arrival", "safety_stock")
_LARGEST_STOCK = 1e15  # That is shown for an item which was not planned.


class Order(Printable):
    """The result of `order`. It prints as a table.

    Attributes:
        agent: the name of the agent that decided.
        orders: the units to order of every item, zeros too.
        warnings: the codes of each item that has any, such as "runs-out" or "no-stock-row".
        advice: sentences on what may make the whole order unsuitable.
        notes: how the files were read, and what was left out.
        unused_columns: the columns with no role in each of "sales", "stock", "items",
            "open_orders" and "plan".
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
        *,
        top_up: bool,
        buyer: str,
    ) -> None:
        task = inputs.task
        selling = selling_of(task)
        has_stopped = stopped(task, selling)
        self._added = np.zeros(decision.order.size)  # By the top-up.
        if top_up:
            self._added = minimums.units_to_add(task, decision, has_stopped)
        decision = decision._replace(order=decision.order + self._added)

        self._task = task
        self._decision = decision
        self._their_stock = inputs.their_stock
        self._buyer = buyer
        self._projection = project(task, decision)
        self._suppliers = purchase_orders(task.terms, decision.order)
        self.history = task.history
        self.agent = agent
        self.settings = settings | {"top_up": top_up}
        self.notes = tuple(inputs.notes)
        self.unused_columns = inputs.unused_columns
        self.advice = (*advice, *advice_on(task, decision, has_stopped))

        names = task.history.items
        flagged = warnings_of(task, decision, self._projection, self._suppliers, selling)
        flagged["unknown-status"] = np.array([name in inputs.unknown_status for name in names])
        flagged["topped-up"] = self._added > 0
        self.orders = dict(zip(names, decision.order.astype(np.int64).tolist(), strict=True))
        self.warnings = _codes_by_item(flagged, names)
        for name, code in inputs.unplanned.items():
            if name not in self.orders:
                self.orders[name] = 0
                self.warnings[name] = [code]

    def _from_data(self, data: Data) -> None:
        """Up to release 3, an order had no top-up, buyer, suppliers' codes or unused columns."""
        if "_added" not in data:
            task = data["_task"]
            items = len(task.history.items)
            terms = task.terms._replace(supplier_code=np.full(items, "", object))
            data = data | {
                "_task": replace(task, terms=terms),
                "_added": np.zeros(items),
                "_buyer": "",
                "unused_columns": {},
            }
        super()._from_data(data)

    @cached_property
    def _top_ups(self) -> dict[str, minimums.TopUp]:
        demand = self._projection.demand
        return minimums.top_ups(self._task, self._decision, demand, self._added, self._suppliers)

    @cached_property
    def _waits(self) -> dict[str, minimums.Wait]:
        return minimums.waits(self._task, self._decision, self._projection.demand, self._suppliers)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        timeline = self._task.timeline
        dates = zip(self.history.items, timeline.labels(self._projection.runs_out), strict=True)
        return {
            "format_version": FORMAT_VERSION,
            "agent": self.agent,
            "today": timeline.date_today or None,
            "orders": self.orders,
            "warnings": self.warnings,
            "runs_out": {name: date for name, date in dates if date},
            "suppliers": [self._supplier_dict(purchase) for purchase in self._suppliers],
            "advice": list(self.advice),
            "settings": self.settings,
            "notes": list(self.notes),
            "unused_columns": self.unused_columns,
        }

    def _supplier_dict(self, purchase: PurchaseOrder) -> dict[str, Any]:
        figures = purchase.to_dict()
        figures["number"] = order_number(self._task, purchase)
        figures["top_up"] = None
        if purchase.supplier in self._top_ups:
            figures["top_up"] = self._top_ups[purchase.supplier]._asdict()
        figures["can_wait_days"] = None
        if purchase.supplier in self._waits:
            figures["can_wait_days"] = self._waits[purchase.supplier].days
        return figures

    def to_frame(self) -> "pd.DataFrame":
        """A row for each item, by name, as in `order.csv`.

        An agent that does not forecast leaves the expected sales and the safety stock empty.
        """
        import pandas as pd

        stock = self._task.stock
        terms = self._task.terms
        labels = self._task.timeline.labels
        orders = self._decision.order
        columns = {
            "order": orders.astype(np.int64),
            "stock": np.nan_to_num(stock.on_hand).astype(np.int64),
            "in_transit": stock.in_transit.sum(1).astype(np.int64),
            "lead_time": terms.lead_time.astype(np.int64),
            **dict(zip(ESTIMATES, self._estimates(), strict=True)),
            "warnings": "",
            "runs_out": labels(self._projection.runs_out),
            "arrives": labels(np.where(orders > 0, terms.delivery_day, np.nan)),
            "due_later": stock.due_later.astype(np.int64),
            "review_period": terms.review_period.astype(np.int64),
            "supplier": terms.supplier,
            "description": terms.description,
            "unit_cost": terms.unit_cost,
            "value": line_totals(terms, orders),
            "top_up": self._added.astype(np.int64),
            "supplier_code": terms.supplier_code,
        }
        frame = pd.DataFrame(columns, pd.Index(self.history.items, name="item"))
        unplanned = list(self.orders)[len(frame) :]
        if unplanned:
            blank_of_kind = {"i": 0, "f": np.nan}
            blanks: dict[str, Any] = {
                name: blank_of_kind.get(frame[name].dtype.kind, "") for name in frame
            }
            known = np.floor([self._their_stock.get(name, 0) for name in unplanned])
            blanks["stock"] = known.clip(-_LARGEST_STOCK, _LARGEST_STOCK).astype(np.int64)
            frame = pd.concat([frame, pd.DataFrame(blanks, pd.Index(unplanned, name="item"))])
        frame["warnings"] = [" ".join(self.warnings.get(name, ())) for name in self.orders]
        return frame

    def _estimates(self) -> Reals:
        """The figures of `ESTIMATES`, as `[figure, item]`. They are NaN together."""
        terms = self._task.terms
        demand = self._decision.demand
        periods = np.arange(len(demand))[:, None]
        before_arrival = periods < terms.lead_time
        after_arrival = ~before_arrival & (periods < terms.protection_interval)
        sales_until = np.where(before_arrival, demand, 0).sum(0)
        sales_after = np.where(after_arrival, demand, 0).sum(0)
        estimates = np.array([sales_until, sales_after, self._decision.safety_stock])
        estimates[:, np.isnan(sales_after)] = np.nan
        return np.asarray(estimates.round(2) + 0.0)  # Adding 0 turns -0 into 0.

    def __repr__(self) -> str:
        units = sum(self.orders.values())
        wanted = sum(map(bool, self.orders.values()))
        return (
            f"Order({units:,} units of {wanted:,} of {len(self.orders):,} items, by {self.agent})"
        )


def _codes_by_item(
    flagged: dict[str, NDArray[np.bool_]], names: tuple[str, ...]
) -> dict[str, list[str]]:
    """The items that have any warning, each with its codes in the order of `MEANINGS`."""
    codes = [code for code in MEANINGS if code in flagged]
    warned = np.flatnonzero(np.any(list(flagged.values()), axis=0)).tolist()
    return {names[item]: [code for code in codes if flagged[code][item]] for item in warned}
