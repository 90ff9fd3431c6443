"""From the arguments that `backtest` and `order` share to a task."""

from typing import Any

from nvgym import checks
from nvgym.demand.history import History
from nvgym.inventory.lead_times import parse_lead_times
from nvgym.inventory.problem import Problem
from nvgym.planning.backtest.task import Rules, Task
from nvgym.planning.reading import reader
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.stock import no_stock, read_stock
from nvgym.planning.reading.terms import cost_pair, read_terms


def read_task(
    source: Any,
    reading: dict[str, Any],
    *,
    holding_cost: float | None,
    shortage_cost: float | None,
    service_level: float | None,
    costs: Any,
    items: Any,
    stock: Any,
    stock_columns: Any,
    lead_time: int,
    shelf_life: int | None,
    rules: Rules,
    seed: int,
    for_ordering: bool = False,
) -> tuple[Task, dict[str, Any], list[str]]:
    """The task, the settings to report, and the notes on how the files were read."""
    pair = cost_pair(holding_cost, shortage_cost, service_level, rules.waste_cost)
    usual = Problem(
        holding_cost=pair[0],
        shortage_cost=pair[1],
        max_demand=0 if rules.max_demand is None else rules.max_demand,
        lost_sales=rules.lost_sales,
        lead_time=lead_time,
        fixed_cost=rules.fixed_cost,
        # Whether `issue` and `waste_cost` have a shelf life to apply to may be up to `items`.
        shelf_life=1 if shelf_life is None and items is not None else shelf_life,
        issue=rules.issue,
        waste_cost=rules.waste_cost,
    )
    rules = rules._replace(
        lost_sales=bool(rules.lost_sales),
        fixed_cost=usual.fixed_cost,
        waste_cost=usual.waste_cost,
        max_demand=None if rules.max_demand is None else usual.max_demand,
    )
    if stock is None and stock_columns:
        raise ValueError("stock_columns names the columns of a stock file: give stock too")
    seed, history = checks.seed(seed), _history(source, reading, for_ordering)

    notes, decimal = list(history.notes), reading.get("decimal")
    shelf_life = None if shelf_life is None else usual.shelf_life
    sources = {"costs": costs, "items": items}
    terms = read_terms(sources, history, usual, service_level, shelf_life, decimal, notes)
    if (rules.waste_cost or rules.issue != "fifo") and not terms.shelf_life.any():
        name = "waste_cost" if rules.waste_cost else "issue"
        raise ValueError(f"{name} needs a shelf_life, and no item has one")
    late = None
    if rules.actual_lead_time is not None:
        chances = parse_lead_times(rules.actual_lead_time, int(max(terms.lead_time.min(), 0)))
        late = {str(periods): each for periods, each in enumerate(chances) if each}
    stocks = no_stock(len(history.items))
    if stock is not None:
        stocks = read_stock(stock, stock_columns, history.items, decimal, notes)

    own_costs = costs is not None or (terms.holding_cost != pair[0]).any()
    own_costs = own_costs or (terms.shortage_cost != pair[1]).any()
    settings = {
        "holding_cost": None if own_costs else pair[0],
        "shortage_cost": None if own_costs else pair[1],
        "lost_sales": rules.lost_sales or bool(terms.shelf_life.all()),
        "lead_time": _common(terms.lead_time),
        "fixed_cost": rules.fixed_cost,
        "max_demand": rules.max_demand,
        "season": history.season,
        "shelf_life": _common(terms.shelf_life) or None,
        "issue": rules.issue,
        "waste_cost": rules.waste_cost,
        "actual_lead_time": late,
        "seed": seed,
    }
    task = Task(history, rules, terms, stocks, seed, season_given=reading.get("season") is not None)
    return task, settings, notes


def _history(source: Any, reading: dict[str, Any], for_ordering: bool) -> History:
    options = Options.of(reading, for_ordering)
    if not isinstance(source, History):
        return reader.read(source, options)
    if others := [name for name in reading if name not in ("season", "in_stock")]:
        raise TypeError(f"a History is already read, so it takes no {', '.join(others)}")
    return reader.with_options(source, options)


def _common(values: Any) -> int | None:
    """The figure, if all items have the same."""
    return int(values[0]) if (values == values[0]).all() else None
