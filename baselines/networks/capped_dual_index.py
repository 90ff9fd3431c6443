"""The capped dual index policy of Sun and Van Mieghem (2019), M&SOM 21(4), for two suppliers."""

import itertools
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from nvgym import compiled
from nvgym.models.supply_network import SupplyNetwork

from .bayes import NetworkBayes

SETTLED = 1e-6  # A steady state is reached when a step moves less chance than this.
STEP = 0.9  # Below 1, it is also reached where the orders go round in a cycle.


class Rules(NamedTuple):
    fast_level: np.ndarray
    gap: np.ndarray  # The slow level less the fast one.
    cap: np.ndarray


class CappedDualIndex(NetworkBayes):
    """Fills the shelf to a fast level, and the position to a slow level with at most a cap.

    It picks the three numbers for `bayes`'s estimate, by their exact long-run cost.
    """

    def __init__(self, problem: SupplyNetwork, per_doubling: int = 16) -> None:
        if not hasattr(problem, "premium"):
            raise ValueError("it needs two suppliers, as in DualSourcingNewsvendor-v0")
        super().__init__(problem, per_doubling)

    def plan(self, pmfs: np.ndarray) -> Rules:
        rules = [best_rule(self.problem, pmf)[1:] for pmf in pmfs]
        return Rules(*np.transpose(rules))

    def follow(self, plans: Rules, seen: Any) -> np.ndarray:
        position = np.maximum(plans.fast_level, seen.inventory) + seen.open_orders.sum(0)
        slow_order = np.clip(plans.fast_level + plans.gap - position, 0, plans.cap)
        return np.stack([plans.fast_level, slow_order])


def best_rule(problem: Any, pmf: np.ndarray) -> tuple[float, int, int, int]:
    """The cost of a period, the fast level, the gap and the cap, found by going downhill."""
    bound = problem.max_demand
    costs = problem.holding_cost, problem.shortage_cost, problem.premium

    @cache
    def rule(gap: int, cap: int) -> tuple[float, int, int, int]:
        if not (0 <= cap <= bound and cap <= gap <= problem.lead_time * bound):
            return np.inf, 0, gap, cap
        return *_best_fast_level(pmf, problem.lead_time, gap, cap, *costs), gap, cap

    mean = pmf @ np.arange(bound + 1)
    best = rule(round(problem.lead_time * mean), round(mean))
    while True:
        cost, _, gap, cap = best
        near = itertools.product(range(gap - 1, gap + 2), range(cap - 1, cap + 2))
        best = min(rule(*each) for each in near)
        if best[0] >= cost:
            return best


@compiled
def _best_fast_level(
    pmf: np.ndarray,
    lead_time: int,
    gap: int,
    cap: int,
    holding: float,
    shortage: float,
    premium: float,
) -> tuple[float, int]:
    """Moving both levels only shifts the stock, so the best is a quantile. Also gives its cost."""
    surpluses, slow_units = _steady_state(pmf, lead_time, gap, cap)
    bound = pmf.size - 1
    needs = np.zeros(gap + bound + 1)  # The chance of each demand less surplus, from −gap up.
    fast_units = -slow_units
    for demand in range(pmf.size):
        fast_units += demand * pmf[demand]
        for surplus in range(gap + 1):
            needs[gap + demand - surplus] += pmf[demand] * surpluses[surplus]
    level = 0
    covered = needs[: gap + 1].sum()
    while level < bound and covered < shortage / (holding + shortage):
        level += 1
        covered += needs[gap + level]
    cost = premium * fast_units
    for place in range(needs.size):
        left = level + gap - place
        cost += needs[place] * max(holding * left, -shortage * left)
    return cost, level


@compiled
def _steady_state(pmf: np.ndarray, lead_time: int, gap: int, cap: int) -> tuple[np.ndarray, float]:
    """The chance of each surplus of stock over the fast level, and the mean slow order.

    A state is the surplus and a pipeline, whose digits are the open slow orders, the next first.
    """
    pipelines = (cap + 1) ** (lead_time - 1)
    on_order = np.zeros(pipelines, np.int64)
    for pipeline in range(1, pipelines):
        on_order[pipeline] = on_order[pipeline // (cap + 1)] + pipeline % (cap + 1)
    chances = np.zeros((pipelines, gap + 1))
    chances[0, 0] = 1
    delivered = np.zeros((pipelines, gap + 1))  # The same with the next delivery, before demand.
    slow_units = 0.0
    moved = 1.0
    while moved > SETTLED:
        slow_units = 0.0
        for pipeline in range(pipelines):
            for surplus in range(gap - on_order[pipeline] + 1):
                order = min(cap, gap - on_order[pipeline] - surplus)
                slow_units += order * chances[pipeline, surplus]
                due, following = divmod(pipeline * (cap + 1) + order, pipelines)
                delivered[following, surplus + due] += chances[pipeline, surplus]
        moved = 0.0
        for pipeline in range(pipelines):
            highest = gap - on_order[pipeline]
            none_left = delivered[pipeline].sum()
            for surplus in range(highest, -1, -1):
                chance = none_left
                if surplus > 0:
                    chance = 0.0
                    for demand in range(min(pmf.size, highest - surplus + 1)):
                        chance += pmf[demand] * delivered[pipeline, surplus + demand]
                none_left -= chance
                moved += abs(chance - chances[pipeline, surplus])
                chances[pipeline, surplus] += STEP * (chance - chances[pipeline, surplus])
            delivered[pipeline] = 0
    return chances.sum(0), slow_units
