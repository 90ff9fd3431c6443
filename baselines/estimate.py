"""The demand estimate that `base-stock`, `capped-base-stock` and `s-S` plan on."""

from typing import NamedTuple

import numpy as np

from nvgym import (
    Agent,
    Own,
    Problem,
    Seen,
    compiled,
    demand_over,
    hazard_counts,
    inlined,
    max_target,
    protection_interval,
)

from .common import TIE, between
from .kaplan_meier import needs_probing

LEVEL, GAP, CAP = range(3)  # The parts of a rule, for `tune_rule`.
UNCAPPED = 2**30


class Planner(Agent):
    """Now and then estimates the distribution and solves for it, as if it were the truth.

    The estimate starts from `prior_periods` imagined periods, spread evenly over `0..D`.
    """

    memory_rows = 3  # Two numbers of the plan, then the bound that it was made for.

    def __init__(self, problem: Problem, seed: int | None = None, prior_periods: float = 1) -> None:
        super().__init__(problem, seed)
        self.parameters = [between("prior_periods", prior_periods, 0, 1e13)]


class Estimate(NamedTuple):
    """One lane's problem. Large demand is counted in packs, so that a solve stays cheap."""

    pack: int  # Units in a pack. All else is in packs.
    pmf: np.ndarray
    total: np.ndarray  # What a level must cover: see `demand_over`.
    holding: float
    shortage: float
    max_target: int


@inlined
def plan_is_due(seen: Seen, own: Own, lane: int, per_doubling: int) -> bool:
    """True `per_doubling` times each time the data doubles, and when the bound has jumped."""
    elapsed, interval = seen.elapsed[lane], 1
    while elapsed >= 2 * per_doubling * interval:
        interval *= 2
    return elapsed & (interval - 1) == 0 or seen.max_demand[lane] > 1.125 * own.memory[-1, lane]


@compiled
def estimate(seen: Seen, own: Own, lane: int) -> Estimate:
    """The Kaplan–Meier estimate, which with no censoring is the share of each demand so far."""
    bound, lead_time = seen.max_demand[lane], len(seen.open_orders)
    own.memory[-1, lane] = bound
    pack = 1 + bound // max(1024 // (protection_interval(seen) + 1), 64)
    each, survival = own.parameters[0] / (bound + 1), 1.0
    pmf = np.zeros((bound + pack - 1) // pack + 1)
    for level in range(bound + 1):
        equal, above = hazard_counts(seen, level, lane)
        at_risk = equal + above + each * (bound + 1 - level)
        hazard = (equal + each) / at_risk if at_risk > 0 else 0.0
        mass = survival * hazard if level < bound else survival
        is_quantile = survival - mass <= 1 - seen.beta[lane] + TIE < survival
        survival -= mass
        probes = is_quantile and needs_probing(seen, lane, equal + above)
        units = min(level + pack * probes, bound)
        if pack == 1:
            pmf[units] += mass
        else:  # Shared between the packs on either side, which keeps the mean.
            packs, loose = divmod(units, pack)
            pmf[packs] += mass * (1 - loose / pack)
            pmf[packs + (loose > 0)] += mass * loose / pack
    holding, shortage = pack * seen.holding_cost[lane], pack * seen.shortage_cost[lane]
    top = (max_target(seen, lane) + pack - 1) // pack
    total = demand_over(pmf, lead_time + 1, seen.review_period)
    return Estimate(pack, pmf, total, holding, shortage, top)


@inlined
def in_units(seen: Seen, lane: int, known: Estimate, packs: int) -> int:
    return min(packs * known.pack, max_target(seen, lane))


@inlined
def quantile_of(pmf: np.ndarray, beta: float) -> int:
    level, reached = 0, pmf[0]
    while reached < beta - TIE and level < pmf.size - 1:
        level += 1
        reached += pmf[level]
    return level
