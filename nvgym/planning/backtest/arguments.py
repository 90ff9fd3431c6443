"""From the arguments that `backtest` and `order` share to a task."""

from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from nvgym import checks
from nvgym.arrays import Reals
from nvgym.demand.history import History
from nvgym.inventory.lead_times import parse_lead_times
from nvgym.inventory.options import OPTIONS
from nvgym.inventory.problem import Problem
from nvgym.planning.backtest.far_features import notes_on_far_features
from nvgym.planning.backtest.task import Rules, Task
from nvgym.planning.backtest.today import parse_today, sales_before
from nvgym.planning.reading import reader
from nvgym.planning.reading.item_files.costs import Costs, cost_pair
from nvgym.planning.reading.item_files.files import ItemFiles
from nvgym.planning.reading.item_files.plan import read_plan
from nvgym.planning.reading.item_files.stock import read_stock
from nvgym.planning.reading.item_files.terms import TIMES, Terms, completed, read_terms
from nvgym.planning.reading.item_files.unused import account_for_columns
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.timeline import Duration, Timeline, parse_duration
from nvgym.planning.reading.wording import counted

# The options of the reader that mean something beside a `History`.
_BESIDE_A_HISTORY = (
    "season",
    "in_stock",
    "column",
    "file_option",
    "week_dates",
    "decimal",
    "date_order",
)


class Inputs(NamedTuple):
    """A task, and what the files said beside it."""

    task: Task
    notes: list[str]  # How the files were read.
    unplanned: dict[str, str]  # The warning of each item that a file has and the task has not.
    their_stock: dict[str, float]
    unknown_status: set[str]  # The items with a status, in any file, that is not understood.
    unused_columns: dict[str, list[str]]  # By kind of file.


def read_inputs(arguments: dict[str, Any], for_ordering: bool = False) -> Inputs:
    """`arguments` are all those of `backtest` or `order`, by name."""
    given = SimpleNamespace(**arguments)
    costs, rules = _costs_and_rules(given)
    times = {name: _duration(name, arguments[name]) for name in TIMES}
    drop_overdue = _drop_overdue(given.drop_overdue)
    if given.stock is None and given.stock_columns:
        raise ValueError("stock_columns names the columns of a stock file: give stock too")
    seed = checks.seed(given.seed)
    options = Options.of(given.reading, for_ordering)
    today = None
    if given.today is not None:
        today = parse_today(given.today, options.date_order)

    sales = _sales(given.source, given.reading, options)
    notes = list(sales.history.notes)
    if today is not None:
        sales = sales_before(sales, today, notes)
    timeline = Timeline(sales.history, sales.week_dates, today)
    notes += _notes_on_time(timeline, for_ordering)
    for name, time in times.items():
        _check_time(name, arguments[name], time, timeline)

    files = ItemFiles(sales, timeline, options, notes)
    terms = read_terms(files, given.costs, given.items, costs, times)
    _check_rules(rules, terms)
    stock = read_stock(
        files,
        terms,
        stock=given.stock,
        stock_columns=given.stock_columns,
        open_orders=given.open_orders,
        drop_overdue=drop_overdue,
        lost_sales=rules.lost_sales | (terms.shelf_life > 0),
    )
    plan = read_plan(files, given.plan, terms.covered)
    files.check_every_flag_was_used()
    unused_columns = account_for_columns(files)

    task = Task(
        sales.history,
        rules,
        completed(terms, files),
        stock,
        seed,
        costs,
        plan,
        stock_given=given.stock is not None,
        season_given=options.season is not None,
        week_dates=sales.week_dates,
        today=today,
    )
    notes += notes_on_far_features(task)
    return Inputs(
        task,
        notes,
        unplanned=dict.fromkeys(files.strangers, "no-sales") | sales.left_out,
        their_stock=files.strangers,
        unknown_status=set(sales.history._names(files.unknown_status)),
        unused_columns=unused_columns,
    )


def _notes_on_time(timeline: Timeline, for_ordering: bool) -> list[str]:
    notes = []
    if for_ordering and timeline.week_is_assumed:
        notes.append(
            "Took each date for a day of the week from Monday to Sunday. If it is the first or the "
            "last day of your week, give --week-dates first or last."
        )
    if timeline.skipped:
        notes.append(
            f"Took demand as unknown in the {counted(timeline.skipped, timeline.noun)} between the "
            "sales and today."
        )
    if timeline.starts[0] != timeline.calendar_starts[0]:
        notes.append(
            f"Counted {timeline.noun}s from today. Each has the season and the plan of the "
            f"{timeline.noun} that starts nearest to it."
        )
    return notes


def _check_rules(rules: Rules, terms: Terms) -> None:
    """Refuse the rules that do not fit the items' terms."""
    if not terms.shelf_life.any():
        if rules.waste_cost:
            raise ValueError("waste_cost needs a shelf_life, and no item has one")
        if rules.issue != "fifo":
            raise ValueError("issue needs a shelf_life, and no item has one")
    if rules.actual_lead_time is not None:
        parse_lead_times(rules.actual_lead_time, int(max(terms.lead_time.min(), 0)))


def _costs_and_rules(given: SimpleNamespace) -> tuple[Costs, Rules]:
    if given.fill_rate is not None:
        checks.fraction("fill_rate", given.fill_rate)
        if given.service_level is not None or None not in (given.holding_cost, given.shortage_cost):
            raise ValueError(
                "fill_rate finds the ratio of the two costs: give it with at most one of them, "
                "and without service_level"
            )
    costs = Costs(given.holding_cost, given.shortage_cost, given.service_level, given.waste_cost)
    holding, shortage = cost_pair(*costs)
    checked = Problem(
        holding_cost=holding,
        shortage_cost=shortage,
        max_demand=0 if given.max_demand is None else given.max_demand,
        lost_sales=given.lost_sales,
        fixed_cost=given.fixed_cost,
        # Whether `issue` and `waste_cost` have a shelf life to apply to may be up to `items`.
        shelf_life=None if given.shelf_life is None and given.items is None else 1,
        issue=given.issue,
        waste_cost=given.waste_cost,
    )
    return costs, Rules(
        lost_sales=bool(given.lost_sales),
        fixed_cost=checked.fixed_cost,
        issue=given.issue,
        waste_cost=checked.waste_cost,
        max_demand=None if given.max_demand is None else checked.max_demand,
        actual_lead_time=given.actual_lead_time,
    )


def _duration(name: str, value: Any) -> Duration:
    if isinstance(value, str):
        return parse_duration(name, value)
    return Duration(np.array([OPTIONS[name].checked(value) or 0.0]), np.array([np.nan]))


def _drop_overdue(value: int | str | None) -> Duration | None:
    if value is None:
        return None
    if isinstance(value, str):
        return parse_duration("drop_overdue", value)
    periods = checks.whole_number("drop_overdue", value, 0, checks.MAX_HORIZON)
    return Duration(np.array([float(periods)]), np.array([np.nan]))


def _check_time(name: str, value: Any, time: Duration, timeline: Timeline) -> None:
    """A flag past its limit is refused. In a file, only that item is."""
    if not (timeline.dated or np.isnan(time.unit_days).all()):
        raise ValueError(f"{name} {value!r} needs sales with dates: give a number of periods")
    if isinstance(value, str):
        try:
            OPTIONS[name].checked(int(np.ceil(timeline.periods_in(time)[0])))
        except ValueError as error:
            raise ValueError(f"in periods of the sales, {error} from {value!r}") from None


def _sales(source: Any, reading: dict[str, Any], options: Options) -> reader.Sales:
    if not isinstance(source, History):
        return reader.read(source, options)
    others = [name for name in reading if name not in _BESIDE_A_HISTORY]
    if others:
        raise TypeError(f"a History is already read, so it takes no {', '.join(others)}")
    return reader.with_options(reader.Sales(source, options.week_dates), options)


def settings_of(task: Task, fill_rate: float | None) -> dict[str, Any]:
    """What a result reports. A figure that differs between the items is None."""
    rules = task.rules
    terms = task.terms
    late = None
    if rules.actual_lead_time is not None:
        chances = parse_lead_times(rules.actual_lead_time, int(terms.lead_time.min()))
        late = {str(periods): each for periods, each in enumerate(chances) if each}
    holding, shortage = cost_pair(*task.costs)
    by_item = (terms.holding_cost != holding).any() or (terms.shortage_cost != shortage).any()
    return {
        "holding_cost": None if by_item else holding,
        "shortage_cost": None if by_item else shortage,
        "service_level": task.costs.service,
        "fill_rate": fill_rate,
        "lost_sales": rules.lost_sales or bool(terms.shelf_life.all()),
        "lead_time": _if_common(terms.lead_time),
        "review_period": _if_common(terms.review_period),
        "fixed_cost": rules.fixed_cost,
        "max_demand": rules.max_demand,
        "season": task.history.season,
        "shelf_life": _if_common(terms.shelf_life) or None,
        "issue": rules.issue,
        "waste_cost": rules.waste_cost,
        "actual_lead_time": late,
        "features": list(task.history.feature_names),
        "seed": task.seed,
    }


def _if_common(periods: Reals) -> int | None:
    """The figure of all the items, if they have the same."""
    if (periods == periods[0]).all():
        return int(periods[0])
    return None
