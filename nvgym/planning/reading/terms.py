"""Each item's own costs, lead time, pack size, minimum order and shelf life."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym import checks
from nvgym.arrays import Reals
from nvgym.demand.calendar import MONTH_DAYS, calendar_of
from nvgym.demand.history import History
from nvgym.inventory.problem import Problem, critical_ratio
from nvgym.planning.reading.item_tables import Figure, column_for, not_whole, read_figures
from nvgym.planning.reading.table import Table
from nvgym.planning.reading.wording import counted, listed

_IN = "(?: in)?(?: (?:day|week|month|period)s?)?"
# Each figure with the column names that it may have, the likeliest first.
_NAMES = {
    "holding_cost": ("(?:unit )?holding(?: costs?)?", "h|(?:overage|carrying) cost"),
    "shortage_cost": ("(?:unit )?shortage(?: costs?)?", "b|(?:stockout|underage|backorder) cost"),
    "service_level": ("(?:target )?service level", "beta"),
    "lead_time": (f"(?:supplier )?lead ?time{_IN}", "lt|lead (?:day|week)s|lieferzeit"),
    "pack_size": (
        "pack ?size",
        "(?:case|carton|box) (?:size|pack|qty|quantity)|pack(?: qty| quantity)?|order multiple"
        "|units per (?:pack|case|carton|box)",
    ),
    "min_order": ("min(?:imum)? ?order(?: qty| quantity)?|moq",),
    "shelf_life": (f"shelf ?life{_IN}",),
}
_COSTS = ("holding_cost", "shortage_cost", "service_level")
_DAYS = {"day": 1, "week": 7, "month": MONTH_DAYS}
_LIMITS = {
    "lead_time": (0, checks.MAX_LEAD_TIME),
    "pack_size": (1, checks.MAX_DEMAND),
    "min_order": (0, checks.MAX_DEMAND),
    "shelf_life": (0, checks.MAX_SHELF_LIFE),
}


class Terms(NamedTuple):
    """An entry for each item."""

    holding_cost: Reals
    shortage_cost: Reals
    lead_time: Reals
    pack_size: Reals
    min_order: Reals
    shelf_life: Reals  # 0 without one.

    @property
    def in_lots(self) -> NDArray[np.bool_]:
        """Whether a pack size or a minimum limits the item's orders."""
        return np.asarray((self.pack_size > 1) | (self.min_order > 1))

    def beta(self, waste_cost: float) -> Reals:
        return critical_ratio(self.holding_cost, self.shortage_cost, waste_cost)

    def faults(self, items: tuple[str, ...]) -> dict[int, str]:
        """What is wrong with any item's figures, by its index."""
        found = (not_whole(name, getattr(self, name), *_LIMITS[name], items) for name in _LIMITS)
        return {item: fault for faults in found for item, fault in faults.items()}


def cost_pair(
    holding: float | None, shortage: float | None, service: float | None, waste: float = 0.0
) -> tuple[float, float]:
    """(h, b). A service level is b / (h + b + waste). With no cost, h is 10 × (1 − the level)."""
    waste = checks.cost("waste_cost", waste, may_be_zero=True)
    if holding is not None:
        holding = checks.cost("holding_cost", holding, may_be_zero=waste > 0)
    shortage = None if shortage is None else checks.cost("shortage_cost", shortage)
    if service is None:
        return 5.0 if holding is None else holding, shortage or 5.0
    beta = checks.fraction("service_level", service)
    if holding is not None and shortage:
        raise ValueError(
            f"service_level {beta:g} sets one cost from the other: give it with holding_cost or "
            "shortage_cost, not both"
        )
    if shortage:
        total = shortage / beta
    else:
        total = 10 + waste / (1 - beta) if holding is None else (holding + waste) / (1 - beta)
    holding, shortage = (float(f"{total * share:.12g}") for share in (1 - beta, beta))
    holding = checks.cost("holding_cost", float(f"{holding - waste:.12g}"), may_be_zero=waste > 0)
    return holding, checks.cost("shortage_cost", shortage)


def read_terms(
    sources: dict[str, Any],
    history: History,
    usual: Problem,
    usual_service: float | None,
    usual_shelf_life: int | None,
    decimal: str | None,
    notes: list[str],
) -> Terms:
    """From the `costs` and `items` sources, where given. What they leave out is as `usual`."""
    items, given = history.items, {name: np.full(len(history.items), np.nan) for name in _NAMES}
    has_costs = False
    for what, source in sources.items():
        if source is None:
            continue
        names = _COSTS if what == "costs" else tuple(_NAMES)

        def choose(table: Table, names: tuple[str, ...] = names) -> dict[str, int]:
            found = (column_for(table, name, _NAMES[name], "keep one") for name in names)
            return {name: column for each in found for name, column in each.items()}

        for name, figure in read_figures(
            what, source, choose, names, items, decimal, notes
        ).items():
            values = _in_periods(name, figure, history, notes)
            given[name] = np.where(np.isnan(values), given[name], values)
            has_costs |= name in _COSTS

    pairs = np.tile((usual.holding_cost, usual.shortage_cost), (len(items), 1))
    costs = np.column_stack([given[name] for name in _COSTS])
    for item in np.flatnonzero(~np.isnan(costs).all(1)):
        try:
            pairs[item] = _own_costs(costs[item], usual, usual_service)
        except ValueError as error:
            raise ValueError(f"costs of {checks.shown(items[item])}: {error}") from None
    if has_costs and (without := [items[item] for item in np.flatnonzero(np.isnan(costs).all(1))]):
        notes.append(
            f"No costs for {counted(len(without), 'item')}, so h = {usual.holding_cost:g} and "
            f"b = {usual.shortage_cost:g}: {listed(without)}."
        )
    given["pack_size"][given["pack_size"] == 0] = 1  # As exports write "none".
    others = dict(zip(_LIMITS, (usual.lead_time, 1, 0, usual_shelf_life or 0), strict=True))
    filled = (np.where(np.isnan(given[name]), value, given[name]) for name, value in others.items())
    return Terms(pairs[:, 0].copy(), pairs[:, 1].copy(), *filled)


def _own_costs(figures: Reals, usual: Problem, usual_service: float | None) -> tuple[float, float]:
    holding, shortage, service = (None if np.isnan(each) else each for each in figures)
    if service is None and (holding is None or shortage is None):
        service = usual_service
    if holding is None and (shortage is None or service is None):
        holding = usual.holding_cost
    if shortage is None and service is None:
        shortage = usual.shortage_cost
    return cost_pair(holding, shortage, service, usual.waste_cost)


def _in_periods(name: str, figure: Figure, history: History, notes: list[str]) -> Reals:
    """Convert a column such as "Lead time (days)" to the history's periods, on the safe side."""
    unit = re.search("day|week|month", figure.column.lower())
    if name not in ("lead_time", "shelf_life") or not unit:
        return figure.values
    calendar = calendar_of(history.periods)
    if calendar.unit not in _DAYS:
        notes.append(f"The sales have no dates, so {figure.column!r} counts their periods.")
        return figure.values
    ratio = _DAYS[unit[0]] / (calendar.step * _DAYS[calendar.unit])
    if ratio == 1:
        return figure.values
    way = "up" if name == "lead_time" else "down"
    notes.append(f"Converted {figure.column!r} to the periods of the sales, rounding {way}.")
    periods = (figure.values * ratio).round(6)
    return (
        np.ceil(periods)
        if way == "up"
        else np.where(periods > 0, np.maximum(periods // 1, 1), periods)
    )
