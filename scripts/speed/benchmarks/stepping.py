"""Steps a second of one simulator. This imports no nvgym, so the peers' Python can run it.

As a program, it takes a peer's module and env id, then answers each line of seconds with a rate.
"""

import contextlib
import sys
import time
from collections.abc import Callable
from importlib import import_module
from typing import Any

import gymnasium as gym
import numpy as np

ACTIONS = 202  # Drawn beforehand, and played again and again.
STOCKPYL_PERIODS = 500
# One of Zipkin's cases, with episodes of DynaPlex's usual length.
LOST_SALES: dict[str, Any] = {
    "demand": "poisson:5",
    "holding_cost": 1.0,
    "shortage_cost": 9.0,
    "lead_time": 2,
    "horizon": 2048,
}


def per_second(work: Callable[[], int], seconds: float) -> float:
    """`work` returns how much it did. It is repeated for at least `seconds`."""
    done, start = 0, time.perf_counter()
    while (elapsed := time.perf_counter() - start) < seconds:
        done += work()
    return done / elapsed


def stepper(env: Any) -> Callable[[], int]:
    """Plays random actions, drawn beforehand, and resets the env when an episode ends."""
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(ACTIONS)]

    def step_one() -> int:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return len(actions)

    def step_all() -> int:
        for action in actions:
            env.step(action)
        return len(actions) * env.num_envs

    work = step_all if isinstance(env, gym.vector.VectorEnv) else step_one
    work()
    return work


def _simulate_stockpyl() -> int:
    network = import_module("stockpyl.supply_chain_network").single_stage_system(
        holding_cost=5,
        stockout_cost=5,
        demand_type="P",
        mean=10,
        policy_type="BS",
        base_stock_level=10,
        shipment_lead_time=1,
    )
    simulation = import_module("stockpyl.sim").simulation
    simulation(network, STOCKPYL_PERIODS, rand_seed=1, progress_bar=False, consistency_checks="N")
    return STOCKPYL_PERIODS


def _dynaplex_stepper(lanes: int, workers: int) -> Callable[[], int]:
    """It takes only orders that keep within a bound, so these are found in a first episode."""
    model = import_module("dynaplex.models.lost_sales")
    demand = import_module("dynaplex.modelling").DiscreteDist.poisson(5.0)
    costs = LOST_SALES["shortage_cost"], LOST_SALES["holding_cost"]
    env = import_module("dynaplex.gym").VectorEnv(
        model.LostSalesMDP(*costs, LOST_SALES["lead_time"], demand),
        features=model.LostSalesFeaturizer,
        num_envs=lanes,
        workers=workers,
        checks=False,
    )
    generator, actions, info = np.random.default_rng(0), [], env.reset(seed=0)[1]
    for _ in range(ACTIONS):
        actions.append(generator.integers(info["action_mask"].sum(1)))
        info = env.step(actions[-1])[4]

    def replay() -> int:
        env.reset(seed=0)
        for action in actions:
            env.step(action)
        return len(actions) * lanes

    return replay


def _serve(module: str, env_id: str, *sizes: str) -> None:
    answers = sys.stdout
    with contextlib.redirect_stdout(sys.stderr):  # What a peer prints is no answer.
        getattr(import_module(module), "register_envs", lambda: None)()
        if module == "dynaplex":
            work = _dynaplex_stepper(*map(int, sizes))
        else:
            work = stepper(gym.make(env_id)) if env_id else _simulate_stockpyl
        work()
        for line in sys.stdin:
            print(per_second(work, float(line)), file=answers, flush=True)


if __name__ == "__main__":
    _serve(*sys.argv[1:])
