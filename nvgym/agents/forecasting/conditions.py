"""The conditions that an episode is played under. They set the weights of `adaptive`'s network.

The network has a term of each weight for each condition, and plays with their weighted sum. So what
it learns for one kind of problem need not spoil another, and a period costs no more to play.
"""

from typing import NamedTuple

import numpy as np

from nvgym.arrays import Singles
from nvgym.inventory.problem import Problem

_OWN_SHARE = 0.5  # A condition's own term counts for less than the one that all share.


class Conditions(NamedTuple):
    """Each is from 0 to 1."""

    told_steady: float
    told_changing: float
    in_backtest: float
    censored: float
    sees_only_sales: float
    lost_sales: float
    lead_time: float
    review_period: float
    perishability: float
    lifo: float
    late_deliveries: float
    # The first two again, under plain rules and with demand seen. No other term is theirs alone.
    plain_steady: float
    plain_changing: float


TERMS, PLAIN_TERMS = 1 + len(Conditions._fields), 2


def term_shares(problem: Problem, in_backtest: bool) -> Singles:
    """How much each term counts, starting with the shared one."""
    life, review = problem.shelf_life, problem.review_period
    changing = problem.changing_demand and not in_backtest
    steady, plain = not (changing or in_backtest), problem.myopic and not problem.censored
    conditions = Conditions(
        told_steady=steady,
        told_changing=changing,
        in_backtest=in_backtest,
        censored=problem.censored,
        sees_only_sales=problem.feedback == "sales",
        lost_sales=problem.lost_sales,
        lead_time=1 - 1 / (1 + problem.lead_time),
        review_period=1 - 1 / review,
        perishability=min(review / life, 1) ** 0.5 if life else 0,
        lifo=bool(life) and problem.issue == "lifo",
        late_deliveries=problem.late_deliveries,
        plain_steady=plain and steady,
        plain_changing=plain and changing,
    )
    if problem.fixed_cost:  # The lots allow for these, and the network plays a plain backlog.
        conditions = conditions._replace(lost_sales=0, perishability=0, lifo=0, late_deliveries=0)
    return np.append(1, _OWN_SHARE * np.array(conditions)).astype(np.float32)
