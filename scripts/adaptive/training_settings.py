"""The random settings that the shipped `adaptive` is trained in: rules, costs and demand."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import special
from synthetic_shops import shop

from nvgym import History, Problem, checks
from nvgym.arrays import Ints, Reals
from nvgym.inventory.lead_times import lead_time_thresholds, longest_lead_time
from nvgym.inventory.state import System
from nvgym.inventory.system import new_system
from nvgym.policies.forecasting.pooled.pool import pool
from nvgym.policies.forecasting.recording import Episodes
from nvgym.setting import parse_setting
from nvgym.streams import Keys
from nvgym.training.episodes import draw_demands, new_keys, periods_to_play, started

LANES = 48
LONG_INTERVAL = 20  # Periods of lead time and review.
PLAIN_SHARE = 0.2  # Of batches, whose orders are placed in every period, come at once and keep.

# Each table gives the relative chance of each choice.
KINDS = {"prior": 20, "family": 17, "process": 31, "shop in an env": 8, "shop in a file": 24}
PRIORS = {"simplex": 1, "mixed": 3}
PROCESSES = {"changing": 5, "promotions": 3, "seasonal": 2, "drift": 1, "shifts": 1.5, "trend": 1.5}
FEEDBACKS = {"demand": 55, "sales": 31, "indicator": 14}
LEAD_TIMES = {(0, 0): 42, (1, 2): 28, (3, 5): 15, (6, 11): 13, (12, 60): 2}
REVIEW_PERIODS = {1: 72, 2: 7, 3: 4, 4: 2, 5: 2, 7: 11, 14: 1.5, 28: 0.5}
# Buyers wait longer and order less often than the envs of the literature.
LEAD_TIMES_IN_FILES = {(0, 0): 30, (1, 2): 24, (3, 5): 14, (6, 11): 10, (12, 30): 16, (31, 70): 14}
REVIEW_PERIODS_IN_FILES: dict[int, float] = {1: 46, 2: 4, 3: 3, 4: 3, 5: 1, 7: 26, 14: 5, 30: 12}
SHELF_LIVES = {1: 1, 2: 3, 3: 4, 4: 3, 5: 2, 7: 2, 10: 1, 14: 1}

BOUNDS = {"simplex": (4, 60), "mixed": (5, 120)} | dict.fromkeys(PROCESSES, (15, 200))


class Demand(NamedTuple):
    demands: Ints  # [period, lane]
    bounds: Any  # One for all lanes, or for each.
    season: int | None = None
    changes: bool = False  # As the agent is told.
    features: Reals = np.zeros((0, 0, LANES))
    pooled: Reals = np.zeros(0)


def pick(generator: Generator, shares: Mapping[Any, float]) -> Any:
    choices = list(shares)
    chances = np.array(list(shares.values()))
    return choices[generator.choice(len(choices), p=chances / chances.sum())]


def log_uniform(generator: Generator, low: float, high: float, size: Any = None) -> Any:
    return low * (high / low) ** generator.random(size)


def mixed(generator: Generator, share: float, some: Any, others: Any) -> Any:
    """`some` in this share of the lanes, and `others` in the rest."""
    return np.where(generator.random(LANES) < share, some, others)


def draw_rules(generator: Generator, in_file: bool) -> Problem:
    rules: dict[str, Any] = {"holding_cost": 1.0, "lost_sales": generator.random() < 0.4}
    if in_file:
        lead_times = LEAD_TIMES_IN_FILES
        review_periods = REVIEW_PERIODS_IN_FILES
    else:
        lead_times = LEAD_TIMES
        review_periods = REVIEW_PERIODS
        rules["feedback"] = pick(generator, FEEDBACKS)
    if generator.random() < PLAIN_SHARE:
        return Problem(**rules)

    shortest, longest = pick(generator, lead_times)
    rules["lead_time"] = int(generator.integers(shortest, longest + 1))
    rules["review_period"] = pick(generator, review_periods)
    if generator.random() < 0.26:
        rules["shelf_life"] = pick(generator, SHELF_LIVES)
        rules["issue"] = pick(generator, {"fifo": 1, "lifo": 1})
        rules["waste_cost"] = pick(generator, {0: 1, log_uniform(generator, 0.5, 30): 6})
        if rules["waste_cost"] and generator.random() < 0.3:
            rules["holding_cost"] = 0.0
        rules["lead_time"] = min(rules["lead_time"], int(generator.integers(1, 12)))
    rules["late_deliveries"] = rules["lead_time"] <= 6 and generator.random() < 0.15
    return Problem(**rules)


def draw_lead_times(generator: Generator, promised: int) -> tuple[float, ...]:
    """The chance of each lead time. What is left over is that of never arriving."""
    periods = np.arange(longest_lead_time(promised) + 1)
    centre = promised + generator.uniform(-0.5, 1.5)
    width = log_uniform(generator, 0.3, 2)
    chances = np.exp(-(abs((periods - centre) / width) ** generator.uniform(1, 4)))
    chances *= generator.gamma(3, size=periods.size)
    lost_share = pick(generator, {0: 1, generator.uniform(0, 0.4): 1})
    return tuple(chances / chances.sum() * (1 - lost_share))


def draw_critical_ratios(generator: Generator) -> Reals:
    """Mostly from 0.5 to 0.97, and some from 0.03 to 0.9995."""
    usual = generator.normal(1.2, 1.3, LANES)
    extreme = generator.uniform(-3.5, 7.6, LANES)
    return np.asarray(special.expit(mixed(generator, 0.82, usual, extreme)))


def family_demand(generator: Generator, periods: int) -> Demand:
    """Poisson, negative binomial and binomial demand, and bounds that are tight or loose."""
    any_means = log_uniform(generator, 0.2, 300, LANES)
    means = mixed(generator, 0.5, any_means, log_uniform(generator, 2, 30, LANES))
    sizes = mixed(generator, 0.45, 1e6, log_uniform(generator, 0.4, 12, LANES))  # 1e6 is Poisson.
    chances = sizes / (sizes + means)
    demands = generator.negative_binomial(sizes, chances, (periods, LANES))
    tail = mixed(generator, 0.6, 1e-9, log_uniform(generator, 1e-6, 0.02, LANES))
    bounds = np.ceil(special.nbdtrik(1 - tail, sizes, chances))
    bounds *= mixed(generator, 0.15, log_uniform(generator, 1, 10, LANES), 1)

    is_binomial = generator.random(LANES) < 0.1
    trials = np.ceil(means / generator.uniform(0.1, 0.95, LANES)).astype(int)
    binomial = generator.binomial(trials, means / trials, demands.shape)
    demands = np.where(is_binomial, binomial, demands)
    bounds = np.where(is_binomial, trials, bounds)
    bounds = bounds.clip(1, checks.MAX_DEMAND // 100).astype(np.int32)
    return Demand(np.minimum(demands, bounds).astype(np.int32), bounds)


def env_demand(generator: Generator, name: str, rules: Problem, periods: int, keys: Keys) -> Demand:
    bound = round(log_uniform(generator, *BOUNDS[name]))
    setting = parse_setting(
        name,
        max_demand=bound,
        season=pick(generator, {None: 12, 4: 0.5, 12: 1, 24: 0.2, 52: 0.3}),
        lead_time=rules.lead_time,
        review_period=rules.review_period,
    )
    demands, features = draw_demands(setting, periods, keys)
    return Demand(demands, bound, setting.problem.season, setting.problem.changing_demand, features)


def shop_demand(generator: Generator, in_file: bool, rules: Problem, periods: int) -> Demand:
    """In an env, it is often replayed under a loose bound, and said to be steady."""
    seasons = {None: 8, 4: 1, 7: 5, 12: 3, 24: 0.5, 52: 3}
    items = LANES
    if in_file:
        seasons[None] = 1
        items = pick(generator, {1: 1, 8: 1, LANES: 8})
    if rules.protection_interval > LONG_INTERVAL:  # So many periods are mostly days.
        seasons[7] = 40
    season = pick(generator, seasons)
    true_season = season or pick(generator, {0: 2, int(generator.integers(4, 53)): 1})
    marks_promotions = generator.random() < 0.15
    panel = shop(
        generator, periods + rules.protection_interval, items, true_season, marks_promotions
    )
    sales = np.ascontiguousarray(panel.sales[:periods])

    is_replay = generator.random() < 0.7
    if is_replay:
        slack = log_uniform(generator, 3, 300)
    else:
        slack = log_uniform(generator, 1, 10)
    demand = Demand(sales, (sales.max(0) + 1) * slack, season, changes=not is_replay)
    features: dict[str, Any] = {}
    if marks_promotions:
        demand = demand._replace(features=np.ascontiguousarray(panel.promoted[:, None]))
        features = {"features": panel.promoted.T[:, :periods, None], "feature_names": ("promoted",)}
    if in_file:
        history = History(_numbered(items), _numbered(periods), sales.T, season=season, **features)
        demand = demand._replace(pooled=pool(history, rules.protection_interval))
    return demand


def _numbered(count: int) -> tuple[str, ...]:
    return tuple(str(number) for number in range(1, count + 1))


def draw_horizon(generator: Generator, kind: str, rules: Problem) -> int:
    horizons = {64: 1, 160: 3, 384: 5}
    if rules.protection_interval > LONG_INTERVAL:  # An early mistake takes several to pay for.
        horizons = {384: 1, 640: 1}
    if kind == "shop in an env":
        horizons[64] = 5
    if kind in ("prior", "family"):
        horizons[1024] = 3
    return pick(generator, horizons)


def draw_demand(generator: Generator, kind: str, rules: Problem, keys: Keys) -> Demand:
    periods = periods_to_play(rules, draw_horizon(generator, kind, rules))
    if kind == "family":
        return family_demand(generator, periods)
    if kind == "prior":
        return env_demand(generator, pick(generator, PRIORS), rules, periods, keys)
    if kind == "process":
        return env_demand(generator, pick(generator, PROCESSES), rules, periods, keys)
    return shop_demand(generator, kind == "shop in a file", rules, periods)


def draw_system(generator: Generator, problem: Problem, demand: Demand, keys: Keys) -> System:
    """The bound and the shortage cost are each lane's own, and not the problem's."""
    lanes = demand.demands.shape[1]
    lead_times = None
    if problem.late_deliveries:
        lead_times = draw_lead_times(generator, problem.lead_time)
    system = started(new_system(problem, lanes, lead_time_thresholds(lead_times)), keys[:lanes])
    seen = system.seen
    seen.beta[:] = draw_critical_ratios(generator)[:lanes]
    surplus_cost = problem.holding_cost + problem.waste_cost
    seen.shortage_cost[:] = surplus_cost * seen.beta / (1 - seen.beta)
    seen.max_demand[:] = np.minimum(demand.bounds, checks.MAX_DEMAND)
    return system


def weight_of(problem: Problem, lanes: int) -> float:
    """How much a batch counts."""
    weight = (lanes / LANES) ** 0.5  # A few lanes are learned from many times.
    weight *= problem.review_period**0.5  # A window has few orders, and each matters for longer.
    if problem.lead_time and (problem.shelf_life or problem.late_deliveries):
        weight /= 2  # A change goes round the open orders many times, so its gradient is noisy.
    return weight


def draw_episodes(generator: Generator) -> Episodes:
    return draw_of_kind(generator, pick(generator, KINDS))


def draw_file(generator: Generator) -> Episodes:
    return draw_of_kind(generator, "shop in a file")


def draw_of_kind(generator: Generator, kind: str) -> Episodes:
    in_file = kind == "shop in a file"
    rules = draw_rules(generator, in_file)
    keys = new_keys(LANES, generator)
    demand = draw_demand(generator, kind, rules, keys)
    lanes = demand.demands.shape[1]
    problem = replace(
        rules,
        max_demand=1,
        season=demand.season,
        changing_demand=demand.changes,
        feature_count=demand.features.shape[1],
    )
    # A shop has a past when the agent takes over, and its stock is not what the agent would hold.
    has_past = kind.startswith("shop") and not problem.censored and generator.random() < 0.5
    system = draw_system(generator, problem, demand, keys)
    if in_file:  # `order` reviews on the day that it is run, whichever that is.
        system.seen.until_review[:] = generator.integers(problem.review_period, size=lanes)
    return Episodes(
        problem=problem,
        system=system,
        demands=demand.demands,
        features=demand.features,
        pooled=demand.pooled,
        weight=weight_of(problem, lanes),
        watched=generator.integers(12, size=lanes) * has_past,
        goes_on=in_file,
    )
