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
from nvgym.inventory.system import new_system
from nvgym.policies.forecasting.pool import pool
from nvgym.policies.forecasting.recording import Episodes
from nvgym.setting import parse_setting
from nvgym.streams import Keys
from nvgym.training.episodes import draw_demands, new_keys, periods_to_play, started

LANES = 48
PLAIN_SHARE = 0.2  # Of batches, whose orders are placed in every period, come at once and keep.
KINDS = {"prior": 20, "family": 17, "process": 32, "shop in an env": 9, "shop in a file": 22}
PRIORS = {"simplex": 1, "mixed": 3}
PROCESSES = {"changing": 5, "promotions": 3, "seasonal": 2, "drift": 1, "shifts": 1.5, "trend": 1.5}


class Demand(NamedTuple):
    demands: Ints  # [period, lane]
    bounds: Any  # One for all lanes, or for each.
    season: int | None = None
    changes: bool = False  # As the agent is told.
    features: Reals = np.zeros((0, 0, LANES))
    pooled: Reals = np.zeros(0)


def pick(generator: Generator, shares: Mapping[Any, float]) -> Any:
    chances = np.array([*shares.values()])
    return [*shares][generator.choice(len(shares), p=chances / chances.sum())]


def log_uniform(generator: Generator, low: float, high: float, size: Any = None) -> Any:
    return low * (high / low) ** generator.random(size)


def draw_rules(generator: Generator, may_censor: bool) -> dict[str, Any]:
    rules: dict[str, Any] = {"holding_cost": 1.0, "lost_sales": generator.random() < 0.4}
    if may_censor:
        rules["feedback"] = pick(generator, {"demand": 55, "sales": 31, "indicator": 14})
    if generator.random() < PLAIN_SHARE:
        return rules
    low, high = pick(generator, {(0, 0): 42, (1, 2): 28, (3, 5): 15, (6, 11): 13, (12, 60): 2})
    rules["lead_time"] = int(generator.integers(low, high + 1))
    reviews = {1: 72, 2: 7, 3: 4, 4: 2, 5: 2, 7: 11, 14: 1.5, 28: 0.5}
    rules["review_period"] = pick(generator, reviews)
    if generator.random() < 0.26:
        lives = {1: 1, 2: 3, 3: 4, 4: 3, 5: 2, 7: 2, 10: 1, 14: 1}
        rules |= {
            "shelf_life": pick(generator, lives),
            "issue": pick(generator, {"fifo": 1, "lifo": 1}),
        }
        rules["waste_cost"] = pick(generator, {0: 1, log_uniform(generator, 0.5, 30): 6})
        rules["holding_cost"] = float(not rules["waste_cost"] or generator.random() < 0.7)
        rules["lead_time"] = min(rules["lead_time"], int(generator.integers(1, 12)))
    rules["late_deliveries"] = rules["lead_time"] <= 6 and generator.random() < 0.15
    return rules


def draw_lead_times(generator: Generator, promised: int) -> tuple[float, ...]:
    periods = np.arange(longest_lead_time(promised) + 1)
    centre, width = promised + generator.uniform(-0.5, 1.5), log_uniform(generator, 0.3, 2)
    chances = np.exp(-(abs((periods - centre) / width) ** generator.uniform(1, 4)))
    chances *= generator.gamma(3, size=periods.size)
    return tuple(
        chances / chances.sum() * (1 - pick(generator, {0: 1, generator.uniform(0, 0.4): 1}))
    )


def draw_critical_ratios(generator: Generator, lanes: int) -> Reals:
    """Mostly from 0.5 to 0.97, and some from 0.03 to 0.9995."""
    usual, extreme = generator.normal(1.2, 1.3, lanes), generator.uniform(-3.5, 7.6, lanes)
    return np.asarray(special.expit(np.where(generator.random(lanes) < 0.82, usual, extreme)))


def family_demand(generator: Generator, periods: int) -> Demand:
    """Poisson, negative binomial and binomial demand, and bounds that are tight or loose."""
    means = log_uniform(generator, 0.2, 300, LANES)
    means = np.where(generator.random(LANES) < 0.5, means, log_uniform(generator, 2, 30, LANES))
    sizes = np.where(generator.random(LANES) < 0.45, 1e6, log_uniform(generator, 0.4, 12, LANES))
    demands = generator.negative_binomial(sizes, sizes / (sizes + means), (periods, LANES))
    tail = np.where(generator.random(LANES) < 0.6, 1e-9, log_uniform(generator, 1e-6, 0.02, LANES))
    bounds = np.ceil(special.nbdtrik(1 - tail, sizes, sizes / (sizes + means)))
    bounds *= np.where(generator.random(LANES) < 0.15, log_uniform(generator, 1, 10, LANES), 1)
    trials = np.ceil(means / generator.uniform(0.1, 0.95, LANES)).astype(int)
    binomial = generator.random(LANES) < 0.1
    demands = np.where(binomial, generator.binomial(trials, means / trials, demands.shape), demands)
    bounds = np.where(binomial, trials, bounds).clip(1, checks.MAX_DEMAND // 100).astype(np.int32)
    return Demand(np.minimum(demands, bounds).astype(np.int32), bounds)


def env_demand(
    generator: Generator, names: Mapping[str, float], rules: Problem, periods: int, keys: Keys
) -> Demand:
    name = pick(generator, names)
    low, high = {"simplex": (4, 60), "mixed": (5, 120)}.get(name, (15, 200))
    season = pick(generator, {None: 12, 4: 0.5, 12: 1, 24: 0.2, 52: 0.3})
    bound = round(log_uniform(generator, low, high))
    timing = {"lead_time": rules.lead_time, "review_period": rules.review_period}
    setting = parse_setting(name, max_demand=bound, season=season, **timing)
    demands, features = draw_demands(setting, periods, keys)
    return Demand(demands, bound, setting.problem.season, setting.problem.changing_demand, features)


def shop_demand(generator: Generator, in_file: bool, rules: Problem, periods: int) -> Demand:
    """In an env, it is often replayed under a loose bound, and said to be steady."""
    season = pick(generator, {None: 1 if in_file else 8, 4: 1, 7: 3, 12: 3, 24: 0.5, 52: 3})
    true_season = season or pick(generator, {0: 2, int(generator.integers(4, 53)): 1})
    items = pick(generator, {1: 1, 8: 1, LANES: 8}) if in_file else LANES
    marks = generator.random() < 0.15
    sales, promoted = shop(
        generator, periods + rules.protection_interval, items, true_season, marks
    )
    is_replay = generator.random() < 0.7
    slack = log_uniform(generator, *((3, 300) if is_replay else (1, 10)))
    bounds = (sales[:periods].max(0) + 1) * slack
    demand = Demand(np.ascontiguousarray(sales[:periods]), bounds, season, not is_replay)
    marked: dict[str, Any] = {}
    if marks:
        demand = demand._replace(features=np.ascontiguousarray(promoted[:, None]))
        marked = {"features": promoted.T[:, :periods, None], "feature_names": ("promotion",)}
    if not in_file:
        return demand
    names, labels = (tuple(map(str, range(1, size + 1))) for size in (items, periods))
    history = History(names, labels, sales[:periods].T, season=season, **marked)
    return demand._replace(pooled=pool(history, rules.protection_interval))


def draw_episodes(generator: Generator) -> Episodes:
    kind = pick(generator, KINDS)
    rules = Problem(**draw_rules(generator, kind != "shop in a file"))
    keys = new_keys(LANES, generator)
    is_short, is_long = kind == "shop in an env", kind in ("prior", "family")
    horizon = pick(generator, {64: 1 + 4 * is_short, 160: 3, 384: 5, 1024: 3 * is_long})
    periods = periods_to_play(rules, horizon)
    if kind == "family":
        demand = family_demand(generator, periods)
    elif kind in ("prior", "process"):
        demand = env_demand(
            generator, PRIORS if kind == "prior" else PROCESSES, rules, periods, keys
        )
    else:
        demand = shop_demand(generator, kind == "shop in a file", rules, periods)

    # The bound and the shortage cost are each lane's own, and not the problem's.
    lanes, count = demand.demands.shape[1], demand.features.shape[1]
    problem = replace(
        rules,
        max_demand=1,
        season=demand.season,
        changing_demand=demand.changes,
        feature_count=count,
    )
    lead_times = draw_lead_times(generator, problem.lead_time) if problem.late_deliveries else None
    system = started(new_system(problem, lanes, lead_time_thresholds(lead_times)), keys[:lanes])
    seen, surplus = system.seen, problem.holding_cost + problem.waste_cost
    seen.beta[:] = draw_critical_ratios(generator, lanes)
    seen.shortage_cost[:] = surplus * seen.beta / (1 - seen.beta)
    seen.max_demand[:] = np.minimum(demand.bounds, checks.MAX_DEMAND)
    weight = (lanes / LANES) ** 0.5  # A few lanes are learned from many times.
    weight *= problem.review_period**0.5  # A window has few orders, and each matters for longer.
    if problem.lead_time and (problem.shelf_life or problem.late_deliveries):
        weight /= 2  # A change goes round the open orders many times, so its gradient is noisy.
    # A shop has a past when the agent takes over, and its stock is not what the agent would hold.
    has_past = kind.startswith("shop") and not problem.censored and generator.random() < 0.5
    watched = generator.integers(12, size=lanes) * has_past
    demands, features, pooled = demand.demands, demand.features, demand.pooled
    return Episodes(problem, system, demands, features, pooled, weight, watched)
