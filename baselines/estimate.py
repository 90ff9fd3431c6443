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

# The parts of a rule, for `tune_rule`.
LEVEL = 0
GAP = 1
CAP = 2
UNCAPPED = 2**30

PLANNED_BOUND = 2  # A row of the memory: the bound at the last plan. The plan has the first two.


class Planner(Agent):
    """Now and then estimates the distribution and solves for it, as if it were the truth.

    The estimate starts from `prior_periods` imagined periods, spread evenly over `0..D`.
    """

    memory_rows = 3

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
    elapsed = seen.elapsed[lane]
    interval = 1
    while elapsed >= 2 * per_doubling * interval:
        interval *= 2
    is_on_schedule = elapsed & (interval - 1) == 0  # The remainder, as it is a power of 2.
    return is_on_schedule or seen.max_demand[lane] > 1.125 * own.memory[PLANNED_BOUND, lane]


@compiled
def estimate(seen: Seen, own: Own, lane: int) -> Estimate:
    """The lane's problem, with the demand that it has seen so far."""
    bound = seen.max_demand[lane]
    own.memory[PLANNED_BOUND, lane] = bound
    most_packs = max(1024 // (protection_interval(seen) + 1), 64)
    pack = 1 + bound // most_packs
    pmf = _estimated_pmf(seen, lane, pack, prior_periods=own.parameters[0])
    return Estimate(
        pack=pack,
        pmf=pmf,
        total=demand_over(pmf, len(seen.open_orders) + 1, seen.review_period),
        holding=pack * seen.holding_cost[lane],
        shortage=pack * seen.shortage_cost[lane],
        max_target=(max_target(seen, lane) + pack - 1) // pack,
    )


@compiled
def _estimated_pmf(seen: Seen, lane: int, pack: int, prior_periods: float) -> np.ndarray:
    """The Kaplan–Meier estimate, which with no censoring is the share of each demand so far."""
    bound = seen.max_demand[lane]
    prior = prior_periods / (bound + 1)  # For each demand.
    tail = 1 - seen.beta[lane] + TIE
    pmf = np.zeros((bound + pack - 1) // pack + 1)
    survival = 1.0
    for level in range(bound + 1):
        equal, above = hazard_counts(seen, level, lane)
        at_risk = equal + above + prior * (bound + 1 - level)
        mass = 0.0
        if level == bound:
            mass = survival
        elif at_risk > 0:
            mass = survival * ((equal + prior) / at_risk)
        is_quantile = survival - mass <= tail < survival
        survival -= mass

        units = level
        if is_quantile and needs_probing(seen, lane, equal + above):
            units = min(level + pack, bound)
        packs, loose = divmod(units, pack)
        pmf[packs] += mass * (1 - loose / pack)
        if loose > 0:  # It is shared between the packs on either side, which keeps the mean.
            pmf[packs + 1] += mass * loose / pack
    return pmf


@inlined
def new_rule(level: int, gap: int, cap: int) -> np.ndarray:
    """A rule for `tune_rule`."""
    rule = np.empty(3, np.int32)
    rule[LEVEL] = level
    rule[GAP] = gap
    rule[CAP] = cap
    return rule


@inlined
def in_units(seen: Seen, lane: int, known: Estimate, packs: int) -> int:
    """So many packs as a target."""
    return min(packs * known.pack, max_target(seen, lane))


@inlined
def quantile_of(pmf: np.ndarray, beta: float) -> int:
    """The least d with F(d) ≥ β."""
    level = 0
    cdf = pmf[0]
    while cdf < beta - TIE and level < pmf.size - 1:
        level += 1
        cdf += pmf[level]
    return level
