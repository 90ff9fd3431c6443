"""The paper's study in JAX: `jit`, `scan` and a batch of lanes. The peers' Python runs it.

As a program, it takes an agent, the distributions, the paths and the horizon. It prints the periods
a second, without compilation, and the mean regret.
"""

import sys
import time
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp

BOUND, HOLDING, SHORTAGE = 20, 5.0, 5.0
BETA = SHORTAGE / (HOLDING + SHORTAGE)
LANES = 10_000
LEVELS = jnp.arange(BOUND + 1)


def newsvendor(counts: Any, demand: Any, level: Any, period: Any, key: Any) -> tuple[Any, Any]:
    counts += demand <= LEVELS[:-1, None]
    return counts, (counts < BETA * period).sum(0)


def sa(state: Any, demand: Any, level: Any, period: Any, key: Any) -> tuple[Any, Any]:
    z, rounded_up = state
    step = BOUND / (max(HOLDING, SHORTAGE) * jnp.sqrt(period))
    z = jnp.clip(z + jnp.where(level - demand >= rounded_up, -HOLDING, SHORTAGE) * step, 0, BOUND)
    rounded_up = (jax.random.uniform(key, z.shape) < z % 1).astype(jnp.int32)
    return (z, rounded_up), z.astype(jnp.int32) + rounded_up


@partial(jax.jit, static_argnums=(1, 2, 3, 4))
def mean_regret(key: Any, agent: str, distributions: int, paths: int, horizon: int) -> Any:
    prior_key, key = jax.random.split(key)
    pmfs = jax.random.dirichlet(prior_key, jnp.ones(BOUND + 1), (distributions,)).repeat(paths, 0)
    left = LEVELS[None] - LEVELS[:, None]
    costs = pmfs @ jnp.maximum(HOLDING * left, -SHORTAGE * left)
    excess, cdfs = costs - costs.min(1, keepdims=True), pmfs.cumsum(1).T[:-1]
    lanes, zeros = jnp.arange(len(pmfs)), jnp.zeros(len(pmfs), jnp.int32)
    learn, state = {
        "newsvendor": (newsvendor, jnp.zeros(cdfs.shape, jnp.int32)),
        "sa": (sa, (jnp.zeros(len(pmfs)), zeros)),
    }[agent]

    def one_period(carry: Any, period: Any) -> tuple[Any, None]:
        state, target, stock, regret = carry
        demand_key, coin_key = jax.random.split(jax.random.fold_in(key, period))
        level = jnp.maximum(target, stock)
        demand = (jax.random.uniform(demand_key, level.shape) > cdfs).sum(0)
        state, target = learn(state, demand, level, period, coin_key)
        return (state, target, level - demand, regret + excess[lanes, level]), None

    start = state, zeros, zeros, jnp.zeros(len(pmfs))
    return jax.lax.scan(one_period, start, jnp.arange(1, horizon + 1))[0][-1].mean()


def main(agent: str, distributions: int, paths: int, horizon: int) -> None:
    batch = min(max(LANES // paths, 1), distributions)
    keys = jax.random.split(jax.random.key(0), distributions // batch)
    run = mean_regret.lower(keys[0], agent, batch, paths, horizon).compile()
    start = time.perf_counter()
    regret = sum(float(run(key)) for key in keys) / len(keys)
    print(len(keys) * batch * paths * horizon / (time.perf_counter() - start), regret)


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
