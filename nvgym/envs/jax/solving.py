"""Fills a pool, on the CPU, with the demand processes and the solvers of the compiled env."""

from typing import Any

import numpy as np

from nvgym import checks
from nvgym.arrays import Reals
from nvgym.demand import state_rows
from nvgym.envs.jax.pools import CountsPool, Pool, SteadyPool, TablePool
from nvgym.inventory.costs import best_level
from nvgym.models.setting import NetworkSetting
from nvgym.models.single_item.oracle import Truth
from nvgym.setting import Setting
from nvgym.streams import Keys, Use, derive, seed_keys

DISTRIBUTIONS = 10_000
SLOW_DISTRIBUTIONS = 1_000  # Where each takes milliseconds to solve.
_LARGE_SOLUTION = 50_000  # Bytes. A larger one is slow to find, and 10,000 take over 500 MB.
MAX_COUNTS_DEMAND = 1_000  # The error of a `CountsPool` in `float32` grows with the bound.
_BYTES_PER_NUMBER = 40  # In `float64`, with its temporaries and its copy in `float32`.
_LANES_AT_ONCE = 512  # So many distributions stay in the cache.


def network_pool(setting: NetworkSetting, count: int | None, seed: int) -> SteadyPool:
    """`count` is the number of entries, if demand is drawn. None is the default."""
    problem = setting.problem
    if setting.demand.fixed is not None:
        count = 1
    if count is None:
        count = DISTRIBUTIONS
        if problem.bytes_per_row > _LARGE_SOLUTION:
            count = SLOW_DISTRIBUTIONS
    keys = _keys(count, seed, 2 * problem.bytes_per_row, f"for {problem.title} of this size")
    truth = problem.solve(setting.draw(keys))
    return SteadyPool(truth, truth.pmf.cumsum(1))


def single_item_pool(setting: Setting, horizon: int, count: int | None, seed: int) -> Pool:
    """`count` is the number of entries, if demand is drawn. None is the default."""
    demand = setting.demand
    if demand.fixed is not None:
        count = 1
    if demand.of_counts:
        return _counts_pool(setting, horizon, count or DISTRIBUTIONS, seed)
    if demand.changes:
        return _table_pool(setting, count or DISTRIBUTIONS, seed)
    return _steady_pool(setting, count, seed)


def _keys(count: int, seed: int, bytes_each: float, what: str) -> Keys:
    """A key for each entry, from a stream that `compare` never draws from."""
    checks.memory(count * bytes_each, f"{count:,} distributions {what}", "lower distributions")
    return derive(seed_keys([seed], Use.TRAINING), np.arange(count))


def _steady_pool(setting: Setting, count: int | None, seed: int) -> SteadyPool:
    problem = setting.problem
    if count is None:
        count = DISTRIBUTIONS
        if setting.benchmark.is_simulated:
            count = SLOW_DISTRIBUTIONS
    bytes_each = _BYTES_PER_NUMBER * (problem.max_demand + 1)
    keys = _keys(count, seed, bytes_each, f"with max_demand {problem.max_demand:,}")
    pmfs = setting.demand.draw(keys, problem.beta)
    cost, policy = setting.solve(pmfs)
    truth = Truth(
        cdf=pmfs.cumsum(1),
        order_up_to=policy.order_up_to,
        optimal_cost=cost,
        reorder_point=policy.reorder_point,
        table=policy.table[None],
    )
    return SteadyPool(truth, truth.cdf)


def _table_pool(setting: Setting, count: int, seed: int) -> TablePool:
    problem = setting.problem
    bytes_each = _BYTES_PER_NUMBER * setting.demand.row_size
    keys = _keys(count, seed, bytes_each, "that are tables of this size")
    drawn = setting.demand.draw(keys, problem.beta)

    # Each row of `drawn` is the number of periods, and then each one's chances and features.
    lengths = drawn[:, 0].astype(np.int32)
    levels = problem.max_demand + 1
    tables = drawn[:, 1:].reshape(count, -1, levels + problem.feature_count)
    periods = tables[np.arange(tables.shape[1]) < lengths[:, None]]
    pmfs = periods[:, :levels]
    return TablePool(
        first_row=lengths.cumsum() - lengths,
        length=lengths,
        truth=Truth(pmfs.cumsum(1), order_up_to=best_level(pmfs, problem.beta)),
        features=periods[:, levels:],
        ahead=np.arange(problem.protection_interval),
    )


def _counts_pool(setting: Setting, horizon: int, count: int, seed: int) -> CountsPool:
    problem = setting.problem
    if problem.max_demand > MAX_COUNTS_DEMAND:
        raise ValueError(
            f"in JAX, demand {setting.demand.label} needs a max_demand of at most "
            f"{MAX_COUNTS_DEMAND:,}, got {problem.max_demand:,}"
        )
    periods = horizon + problem.protection_interval  # The last observation looks ahead.
    numbers_each = periods * (3 + problem.feature_count)
    bytes_each = 12 * numbers_each + _BYTES_PER_NUMBER * setting.demand.row_size  # Three copies.
    keys = _keys(count, seed, bytes_each, f"that change for a horizon of {horizon:,}")

    batches = np.split(keys, range(_LANES_AT_ONCE, count, _LANES_AT_ONCE))
    runs = [_run_process(setting, batch, periods) for batch in batches]
    tables = {name: np.concatenate([run[name] for run in runs]) for name in runs[0]}
    return CountsPool(**tables, ahead=np.arange(problem.protection_interval))


def _run_process(setting: Setting, keys: Keys, periods: int) -> dict[str, Any]:
    """The tables of a `CountsPool`, with an entry for each key."""
    problem = setting.problem
    lanes = keys.size
    episodes = setting.demand.draw(keys, problem.beta)
    write_distribution = setting.demand.distribution
    assert write_distribution is not None
    rows = np.arange(lanes, dtype=np.int32)
    state = np.zeros((state_rows.STATE_ROWS, lanes))
    pmfs = np.zeros((problem.max_demand + 1, lanes))
    shown = np.zeros((problem.feature_count, lanes))

    slope = np.empty((lanes, periods), np.float32)
    chance_of_bound = np.empty((lanes, periods), np.float32)
    best_levels = np.empty((lanes, periods), np.int32)
    features = np.empty((lanes, periods, problem.feature_count), np.float32)
    for period in range(periods):
        now = np.full(lanes, period, np.int32)
        write_distribution(episodes, rows, now, state, pmfs, shown, slice(0, lanes))
        mean = state[state_rows.MEAN]
        dispersion = _dispersion(state[state_rows.SIZE])
        slope[:, period] = np.log(mean / (1 + dispersion * mean))
        chance_of_bound[:, period] = pmfs[-1]
        best_levels[:, period] = best_level(pmfs.T, problem.beta)
        features[:, period] = shown.T

    # p(d + 1) / p(d) is exp(slope) * (1 + dispersion * d) / (d + 1).
    demands = np.arange(problem.max_demand - 1)
    log_ratios = np.log((1 + dispersion[:, None] * demands) / (demands + 1))
    log_weight = np.column_stack([np.zeros(lanes), log_ratios.cumsum(1)])
    return {
        "log_weight": log_weight,
        "slope": slope,
        "chance_of_bound": chance_of_bound,
        "best_level": best_levels,
        "features": features,
    }


def _dispersion(size: Reals) -> Reals:
    """1 / r of a negative binomial. A size of 0 stands for Poisson, which has none."""
    return np.divide(1, size, out=np.zeros_like(size), where=size > 0)
