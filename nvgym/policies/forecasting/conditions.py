"""The conditions that an episode is played under. They set the weights of `adaptive`'s network.

Each weight is a sum of terms: a shared one, one for what the agent is told about demand, one for
each rule in force, and one for each pair of those. So what it learns for one kind of problem need
not spoil another, and a period costs no more to play.
"""

from typing import NamedTuple

import numpy as np

from nvgym.arrays import Singles
from nvgym.inventory.problem import Problem

OWN_SHARE = 0.5  # A condition's own term counts for less than the one that all share.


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


TERMS = (1 + len(Told._fields)) * (1 + len(InForce._fields))


def term_shares(problem: Problem, in_backtest: bool) -> Singles:
    """How much each term counts: the table `[told, rule]`, flat. Place 0 of each is shared."""
    life, review = problem.shelf_life, problem.review_period
    told = Told(
        steady=not (problem.changing_demand or in_backtest),
        changing=problem.changing_demand and not in_backtest,
        nothing=in_backtest,
    )
    plain = problem.protection_interval == 1 if problem.fixed_cost else problem.myopic
    rules = InForce(
        plain_rules=plain and not problem.censored,
        censored=problem.censored,
        sees_only_sales=problem.feedback == "sales",
        lost_sales=problem.lost_sales,
        lead_time=1 - 1 / (1 + problem.lead_time),
        review_period=1 - 1 / review,
        perishability=min(review / life, 1) ** 0.5 if life else 0,
        lifo=bool(life) and problem.issue == "lifo",
        late_deliveries=problem.late_deliveries,
    )
    if problem.fixed_cost:  # The lots allow for these, and the network plays a plain backlog.
        rules = rules._replace(lost_sales=0, perishability=0, lifo=0, late_deliveries=0)
    rows, columns = (np.append(1, OWN_SHARE * np.array(each)) for each in (told, rules))
    return np.outer(rows, columns).ravel().astype(np.float32)
