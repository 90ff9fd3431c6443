"""What the agent remembers of past periods, and the observation that is made from it."""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from nvgym.inventory.layout import (
    FEATURE_SCALE,
    LAGS,
    SMOOTHING,
    TIME_SCALE,
    observation_fields,
    shows_recent,
)
from nvgym.inventory.problem import Problem
from nvgym.models.base import Array
from nvgym.models.single_item.period import Outcome, Stock
from nvgym.models.single_item.tables import prepend, row_numbers


class Memory(NamedTuple):
    """All that the agent has been told of demand."""

    # Of the last period.
    level: Array
    sales: Array  # The whole demand, unless it is censored.
    short: Array  # Whether demand is known to have exceeded the level.
    arrived: Array
    wasted: Array
    # Tables, of all periods.
    at_most: Array  # For each d, how often sales were at most d.
    sold_out: Array  # For each d, how often sales were d and hid the demand.
    recent: Array  # The last sales, newest first.
    smoothed: Array  # Their exponential mean, for each rate of `SMOOTHING`.
    phase_sales: Array  # For each phase of the season, the total of its sales.


def empty_memory(problem: Problem, lanes: int, xp: ModuleType = np) -> Memory:
    """The memory before period 1."""

    def table(rows: int, dtype: type, needed: bool = True) -> Array:
        if not needed:
            rows = 0
        return xp.zeros((rows, lanes), dtype)

    zeros = xp.zeros(lanes, int)
    levels = problem.max_demand + 1
    return Memory(
        level=zeros,
        sales=zeros,
        short=xp.zeros(lanes, bool),
        arrived=zeros,
        wasted=zeros,
        at_most=table(levels, int),
        sold_out=table(levels, int, needed=problem.censored),
        recent=table(LAGS, int, needed=shows_recent(problem)),
        smoothed=table(len(SMOOTHING), float, needed=shows_recent(problem)),
        phase_sales=table(problem.season or 1, float, needed=shows_recent(problem)),
    )


def remember(
    problem: Problem, memory: Memory, outcome: Outcome, elapsed: Array, xp: ModuleType = np
) -> Memory:
    """The memory after one more period, which opened with `elapsed` periods played."""
    sales = outcome.demand
    short = outcome.demand > outcome.level
    demand_was_hidden = short
    if problem.censored:
        sales = xp.minimum(outcome.demand, outcome.level)
    if problem.feedback == "sales":  # An empty shelf does not tell whether anyone wanted more.
        short = xp.zeros_like(short)
        demand_was_hidden = sales == outcome.level

    is_at_most = sales <= row_numbers(memory.at_most, xp)
    is_sold_out = demand_was_hidden & (sales == row_numbers(memory.sold_out, xp))
    memory = memory._replace(
        level=outcome.level,
        sales=sales,
        short=short,
        arrived=outcome.arrived,
        wasted=outcome.wasted,
        at_most=memory.at_most + is_at_most,
        sold_out=memory.sold_out + is_sold_out,
    )
    if not shows_recent(problem):
        return memory

    # Each smoothed mean is a plain one, until there is enough data.
    rates = xp.maximum(xp.asarray(SMOOTHING)[:, None], 1 / (elapsed + 1))
    is_phase = row_numbers(memory.phase_sales, xp) == elapsed % (problem.season or 1)
    return memory._replace(
        recent=prepend(sales, memory.recent[:-1], xp),
        smoothed=memory.smoothed + rates * (sales - memory.smoothed),
        phase_sales=memory.phase_sales + sales * is_phase,
    )


def observe(
    problem: Problem, stock: Stock, memory: Memory, features: Array, xp: ModuleType = np
) -> Array:
    """The observation, as `[field, lane]`. `features` are `[periods ahead, k, lane]`."""
    elapsed = stock.elapsed
    periods = elapsed.clip(min=1)
    top = max(problem.max_target, 1)
    on_their_way = stock.open_orders[: problem.lead_time]
    overdue = stock.open_orders[problem.lead_time :]
    cdf = memory.at_most / periods

    if problem.censored:  # The cdf of sales would mislead.
        estimate, sample_size = kaplan_meier(problem, memory, elapsed, xp)
    else:
        estimate = cdf
        sample_size = elapsed

    fields = {
        "beta": xp.full(elapsed.shape, problem.beta),
        "elapsed": elapsed / TIME_SCALE,
        "uncertainty": 1 / xp.sqrt(elapsed + 1),
        "inventory": squash(stock.inventory, top),
        "level": squash(memory.level, top),
        "sales": memory.sales / max(problem.max_demand, 1),
        "short": memory.short,
        "open_orders": squash(on_their_way[::-1], top),
        "cdf": cdf,
        "score": score(estimate, sample_size, problem.beta, xp),
        "sold_out": memory.sold_out / periods,
        "stock_by_age": squash(stock.by_age, top),
        "wasted": squash(memory.wasted, top),
        "overdue": squash(overdue, top),
        "arrived": squash(memory.arrived, top),
        "until_review": (-elapsed % problem.review_period) / problem.review_period,
        "features": features / float(FEATURE_SCALE),
        "squashed_features": squash(features, 1),
    }
    if shows_recent(problem):
        fields |= recent_fields(problem, memory, elapsed, xp)

    # The layout says which of the fields this problem has, and in what order.
    rows = [fields[name].reshape(-1, len(elapsed)) for name in observation_fields(problem)]
    return xp.concatenate(rows, dtype=xp.float32)


def squash(value: Array, scale: Array) -> Array:
    """Any number, brought within -1 to 1. A value of `scale` gives one half."""
    return value / (abs(value) + scale)


def score(cdf: Array, sample_size: Array, beta: float, xp: ModuleType) -> Array:
    """For each level, how sure the data make it that it covers a share β of all demands."""
    surplus = sample_size * (cdf - beta)
    standard_error = xp.sqrt((sample_size + 1) * (beta * (1 - beta)))
    return squash(surplus, standard_error + 1e-15)  # β may round to 1.


def kaplan_meier(
    problem: Problem, memory: Memory, elapsed: Array, xp: ModuleType
) -> tuple[Array, Array]:
    """The estimated cdf of censored demand, and the periods that bear on each of its levels."""
    sold_exactly = xp.diff(memory.at_most, axis=0, prepend=0)
    known_equal = sold_exactly - memory.sold_out
    known_above = elapsed - memory.at_most
    if problem.feedback == "indicator":
        known_above = known_above + memory.sold_out
    hazard = known_equal / (known_equal + known_above).clip(min=1)
    survival = (1 - hazard).cumprod(0)
    return 1 - survival, known_equal.cumsum(0) + known_above


def recent_fields(
    problem: Problem, memory: Memory, elapsed: Array, xp: ModuleType
) -> dict[str, Array]:
    """The fields with which a network can follow a season or a change."""
    season = problem.season or 1
    bound = max(problem.max_demand, 1)
    share_of_season = elapsed % season / season
    angle = 2 * np.pi * share_of_season

    # By how much each coming phase has outsold the average, after one imagined average period.
    phases = (elapsed + xp.arange(problem.protection_interval)[:, None]) % season
    phase_sales = xp.take_along_axis(memory.phase_sales, phases, axis=0)
    phase_periods = elapsed // season + (phases < elapsed % season)
    mean = memory.phase_sales.sum(0) / elapsed.clip(min=1)
    expected_sales = mean * (phase_periods + 1)
    lead = (phase_sales - mean * phase_periods) / xp.where(mean > 0, expected_sales, 1)

    return {
        "phase": share_of_season,
        "cycle": xp.stack([xp.sin(angle), xp.cos(angle)]),
        "recent": xp.sqrt(memory.recent / bound),  # The root spreads out the small sales.
        "smoothed": xp.sqrt(memory.smoothed / bound),
        "seasonal": squash(lead, 0.5),
    }
