"""The conditions that an episode is played under. They set the weights of `adaptive`'s network.

Each weight is a sum of terms: a shared one, one for what the agent is told about demand, one for
each rule in force, and one for each pair of those. So what it learns for one kind of problem need
not spoil another, and a period costs no more to play.
"""

from typing import NamedTuple

import numpy as np

from nvgym.arrays import Singles
from nvgym.inventory.problem import Problem

_OWN_SHARE = 0.5  # A condition's own term counts for less than the one that all share.


class Told(NamedTuple):
    """Of demand. One of them is 1."""

    steady: float
    changing: float
    nothing: float  # In a backtest.


class InForce(NamedTuple):
    """Each is from 0 to 1."""

    plain_rules: float  # With demand seen.
    censored: float
    sees_only_sales: float
    lost_sales: float
    lead_time: float
    review_period: float
    perishability: float
    lifo: float
    late_deliveries: float


class Shown(NamedTuple):
    """Which of the network's inputs and moves have a meaning under the rules."""

    stock: bool  # Under a plain backlog only the position matters.
    orders: bool  # The open orders count for more than their part in the position.
    keeps_a_while: bool  # Stock expires, but not in its first period.
    one_period_matters: bool  # The best level is a quantile of one period's demand.


class _Shelf(NamedTuple):
    lost_sales: bool = False
    shelf_life: int = 0
    late_deliveries: bool = False


_TERMS_OF_A_ROW = 1 + len(InForce._fields)
TERMS = (1 + len(Told._fields)) * _TERMS_OF_A_ROW
FILE_TERMS = slice(TERMS - _TERMS_OF_A_ROW, TERMS)  # Of `Told.nothing`. No env uses them.


def _shelf_of(problem: Problem) -> _Shelf:
    """The rules that the network must allow for."""
    if problem.fixed_cost:  # The lots allow for them, around the level of a plain backlog.
        return _Shelf()
    return _Shelf(problem.lost_sales, problem.shelf_life or 0, problem.late_deliveries)


def shown_of(problem: Problem) -> Shown:
    shelf = _shelf_of(problem)
    lasts_longer = problem.protection_interval > 1 or shelf.shelf_life > 1 or problem.fixed_cost > 0
    return Shown(
        stock=shelf.lost_sales or shelf.late_deliveries,
        orders=shelf.late_deliveries or (shelf.lost_sales and problem.lead_time > 0),
        keeps_a_while=shelf.shelf_life > 1,
        one_period_matters=not lasts_longer,
    )


def term_shares(problem: Problem, in_backtest: bool) -> Singles:
    """How much each term counts: the table `[told, rule]`, flat. Place 0 of each is shared."""
    told = Told(
        steady=not problem.changing_demand and not in_backtest,
        changing=problem.changing_demand and not in_backtest,
        nothing=in_backtest,
    )
    rows = np.append(1, _OWN_SHARE * np.array(told))
    columns = np.append(1, _OWN_SHARE * np.array(_in_force(problem)))
    return np.outer(rows, columns).ravel().astype(np.float32)


def _in_force(problem: Problem) -> InForce:
    shelf = _shelf_of(problem)
    perishability = 0.0
    if shelf.shelf_life:
        perishability = min(problem.review_period / shelf.shelf_life, 1) ** 0.5
    comes_at_once = problem.protection_interval == 1 and not shelf.late_deliveries
    return InForce(
        plain_rules=comes_at_once and not shelf.shelf_life and not problem.censored,
        censored=problem.censored,
        sees_only_sales=problem.feedback == "sales",
        lost_sales=shelf.lost_sales,
        lead_time=1 - 1 / (1 + problem.lead_time),
        review_period=1 - 1 / problem.review_period,
        perishability=perishability,
        lifo=shelf.shelf_life > 0 and problem.issue == "lifo",
        late_deliveries=shelf.late_deliveries,
    )
