"""Regret: what a period could be expected to cost, less what the benchmark pays.

`cdf[d, lane]` is the true chance that the period's demand is at most d.
"""

from types import ModuleType

import numpy as np

from nvgym.models.base import Array
from nvgym.models.single_item.period import Outcome, Rules, cost_of
from nvgym.models.single_item.tables import row_numbers


def regret_against_level(
    rules: Rules, level: Array, best_level: Array, cdf: Array, xp: ModuleType = np
) -> Array:
    """The paper's regret, for orders that come at once at no fixed cost, and keep.

    It is the expected cost of `level` less that of `best_level`, the β-quantile of demand. Each
    unit between the two adds to it, so it is never negative.
    """
    # One more unit on top of y is left over if demand is at most y, and else saves a shortage.
    unit_costs = rules.holding_cost * cdf - rules.shortage_cost * (1 - cdf)
    levels = row_numbers(cdf, xp)
    is_between = (levels < level) != (levels < best_level)
    regret = (abs(unit_costs) * is_between).sum(0)

    # Outside the table, a unit is surely short or surely left over.
    backlog = (-level).clip(min=0)
    surplus = (level - len(cdf)).clip(min=0)
    return regret + rules.shortage_cost * backlog + rules.holding_cost * surplus


def regret_against_average(
    rules: Rules, outcome: Outcome, optimal_cost: Array, cdf: Array, xp: ModuleType = np
) -> Array:
    """The regret of any other system, against the benchmark's long-run cost of a period."""
    left = expected_left(outcome.level, cdf, xp)
    short = expected_short(outcome.level, cdf, xp)
    if_freshest_sold = left - expected_left(outcome.level - outcome.expiring, cdf, xp)
    if_oldest_sold = expected_left(outcome.expiring, cdf, xp)
    wasted = xp.where(rules.lifo > 0, if_freshest_sold, if_oldest_sold)
    return cost_of(rules, outcome.order, left, short, wasted) - optimal_cost


def expected_left(level: Array, cdf: Array, xp: ModuleType) -> Array:
    """How many units of this stock the demand leaves, on average."""
    surplus = (level - len(cdf)).clip(min=0)
    return surplus + (cdf * (row_numbers(cdf, xp) < level)).sum(0)


def expected_short(level: Array, cdf: Array, xp: ModuleType) -> Array:
    """By how many units this stock falls short of the demand, on average."""
    backlog = (-level).clip(min=0)
    return backlog + ((1 - cdf) * (row_numbers(cdf, xp) >= level)).sum(0)
