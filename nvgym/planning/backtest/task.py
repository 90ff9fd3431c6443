"""What to replay: a history, the rules of ordering, and each item's terms and stock."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym import checks
from nvgym.arrays import Ints, Reals
from nvgym.demand.calendar import calendar_of
from nvgym.demand.history import History
from nvgym.inventory.lead_times import lead_time_thresholds, parse_lead_times
from nvgym.inventory.problem import Problem
from nvgym.inventory.state import System
from nvgym.inventory.system import new_system
from nvgym.planning.backtest.today import up_to_today
from nvgym.planning.reading.item_files.costs import Costs
from nvgym.planning.reading.item_files.plan import Plan
from nvgym.planning.reading.item_files.stock import Stock
from nvgym.planning.reading.item_files.terms import Terms
from nvgym.planning.reading.timeline import Timeline
from nvgym.streams import Keys, Use, derive, seed_keys, start_streams

Items = NDArray[np.intp]

_PHASES_AHEAD = 7  # For agents that look beyond the protection interval.
_RECENT = {"day": 28, "month": 12}  # Periods. Otherwise 13, a quarter's weeks.


class Rules(NamedTuple):
    """What holds for all items alike. `issue` and `waste_cost` apply to those that expire."""

    lost_sales: bool
    fixed_cost: float
    issue: str
    waste_cost: float
    max_demand: int | None  # Without it, agents are told the largest demand so far.
    actual_lead_time: Any


@dataclass(frozen=True)
class Task:
    history: History
    rules: Rules
    terms: Terms
    stock: Stock
    seed: int
    costs: Costs
    plan: Plan
    score_from: int = 0
    stock_given: bool = False
    season_given: bool = False  # Only then does it widen the observation of a plain agent.
    week_dates: str | None = None
    today: int | None = None  # In days since 1970. By default it is the day after the sales.

    @cached_property
    def largest(self) -> Ints:
        return self.history.sales.max(1)

    @cached_property
    def keys(self) -> Keys:
        """An item's coin flips follow from its name, so the other items do not change them."""
        names = (name.casefold().encode(errors="replace") for name in self.history.items)
        digests = b"".join(hashlib.blake2b(name, digest_size=8).digest() for name in names)
        return derive(seed_keys([self.seed], Use.TEST), np.frombuffer(digests, "<i8"))

    @cached_property
    def calendar(self) -> Ints:
        return self.history.calendar(self.timeline.skipped + self.ahead + _PHASES_AHEAD)

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.history, self.week_dates, self.today)

    @cached_property
    def history_to_today(self) -> History:
        """With the periods since the last of the sales, in which demand is not known."""
        return up_to_today(self.history, self.timeline)

    @cached_property
    def recent(self) -> int:
        """The number of periods that "lately" means."""
        calendar = calendar_of(self.history.periods)
        return max(_RECENT.get(calendar.unit, 13) // calendar.step, 3)

    @cached_property
    def recent_sales(self) -> Reals:
        """Each item's mean."""
        lately = self.history.sales[:, -self.recent :]
        return np.asarray(lately.clip(0).sum(1) / np.maximum((lately >= 0).sum(1), 1))

    @property
    def ahead(self) -> int:
        """The longest protection interval."""
        return int(self.terms.protection_interval.max())

    def problem(self, items: Items) -> Problem:
        """One with room for all of these items, which share their times."""
        rules, terms = self.rules, self.terms
        cheapest = items[terms.holding_cost[items].argmin()]
        shelf_life = int(terms.shelf_life[cheapest])
        return Problem(
            holding_cost=terms.holding_cost[cheapest],
            shortage_cost=terms.shortage_cost[cheapest],
            max_demand=rules.max_demand or int(self.largest[items].max()),
            lost_sales=rules.lost_sales,
            lead_time=int(terms.lead_time[cheapest]),
            review_period=int(terms.review_period[cheapest]),
            feature_count=len(self.history.feature_names),
            fixed_cost=rules.fixed_cost,
            shelf_life=shelf_life or None,
            issue=rules.issue if shelf_life else "fifo",
            waste_cost=rules.waste_cost if shelf_life else 0.0,
            late_deliveries=rules.actual_lead_time is not None,
        )

    def hardest_problem(self) -> Problem:
        """With the longest times and any shelf life, for choosing and checking agents."""
        perishable = self.problem(np.array([self.terms.shelf_life.argmax()]))
        lead_time, review = int(self.terms.lead_time.max()), int(self.terms.review_period.max())
        return replace(perishable, lead_time=lead_time, review_period=review, max_demand=1)

    @cached_property
    def features(self) -> NDArray[np.float32] | None:
        """`[item, period, k]`: the history's, and then the plan's."""
        past = self.history_to_today.features
        if past is None:
            return None
        return np.concatenate([past, self.plan.features], axis=1, dtype=np.float32)

    def system(self, problem: Problem, items: Items) -> System:
        """Empty stock, with one lane for each of `items` and on its terms."""
        terms, late = self.terms, self.rules.actual_lead_time
        chances = None if late is None else parse_lead_times(late, problem.lead_time)
        system = new_system(problem, items.size, lead_time_thresholds(chances))
        if chances:
            start_streams(system.supplier.streams, self.keys[items], Use.SUPPLY.value)
        seen = system.seen
        seen.holding_cost[:] = terms.holding_cost[items]
        seen.shortage_cost[:] = terms.shortage_cost[items]
        seen.beta[:] = terms.beta(problem.waste_cost)[items]
        if terms.in_lots[items].any():
            seen = seen._replace(
                pack_size=terms.pack_size[items].astype(np.int32),
                min_order=terms.min_order[items].astype(np.int32),
            )
        return system._replace(seen=seen)

    def faults(self) -> dict[int, str]:
        """Why an item cannot be played, by its index."""
        history, rules, terms = self.history, self.rules, self.terms
        faults = self.stock.faults(history.items)
        faults |= terms.faults(history.items)
        if rules.max_demand is not None:
            over = np.flatnonzero(self.largest > rules.max_demand)
            for item in over[np.argsort(-self.largest[over], kind="stable")].tolist():
                period = history.periods[history.sales[item].argmax()]
                faults[item] = (
                    f"max_demand must be at least {self.largest[item]:,}, which "
                    f"{checks.shown(history.items[item])} sold in {checks.shown(period)}, or be "
                    f"left out, got {rules.max_demand:,}"
                )
        if rules.fixed_cost > 0 or rules.actual_lead_time is not None:
            for item in np.flatnonzero(history.sales.sum(1, dtype=np.int64) > checks.MAX_STOCK):
                faults[int(item)] = (
                    f"with a fixed cost or late deliveries, an item may sell at most "
                    f"{checks.MAX_STOCK:,} units in all, and {checks.shown(history.items[item])} "
                    "sold more: count in larger units"
                )
        with np.errstate(all="ignore"):
            lots = np.sqrt(2 * rules.fixed_cost * self.largest / terms.holding_cost)
        doubtful = ~(terms.protection_interval * self.largest + lots < checks.MAX_TARGET)
        for item in set(np.flatnonzero(doubtful).tolist()) - faults.keys():
            try:
                self.problem(np.array([item]))
            except ValueError as error:
                faults[item] = f"for {checks.shown(history.items[item])}, {error}"
        return faults

    def only(self, kept: NDArray[np.bool_]) -> "Task":
        return replace(
            self,
            history=self.history._only(kept),
            terms=Terms._make(each[kept] for each in self.terms),
            stock=Stock._make(each[kept] for each in self.stock),
            plan=Plan._make(each[kept] for each in self.plan),
        )

    def until(self, periods: int) -> "Task":
        """With only the first periods. The features of the next ones are its plan."""
        history, plan = self.history, self.plan
        if history.features is not None:
            coming = np.concatenate([history.features[:, periods:], plan.features], axis=1)
            plan = plan._replace(features=coming[:, : self.ahead])
        return replace(self, history=history._until(periods), plan=plan, today=None)

    def at_service_level(self, ratio: float) -> "Task":
        """An item whose own figures set its ratio keeps that."""
        costs = self.costs._replace(service=ratio)
        holding, shortage = costs.of_items(self.terms.own_costs, self.history.items)
        terms = self.terms._replace(holding_cost=holding, shortage_cost=shortage)
        return replace(self, costs=costs, terms=terms)
