"""Score agents on InventoryBench (github.com/TianyiPeng/InventoryBench), in nvgym's own env."""

import argparse
import io
import math
import zipfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from statistics import NormalDist, fmean, stdev
from typing import Any, NamedTuple

import gymnasium as gym
import pandas as pd

import nvgym

PROMISES = {"lead_time_0": 0, "lead_time_4": 4, "lead_time_stochastic": 2}
BOUND = 10_000  # One for all instances, so that it tells an agent nothing of any.


class Instance(NamedTuple):
    demand: str  # "real" or "synthetic".
    supply: str  # A key of `PROMISES`.
    past: list[int]
    demands: list[int]
    lead_times: list[int | None]
    profit: float
    holding_cost: float


class Baseline:
    """The benchmark's own rule. Lost orders stay in its count of the position for ever."""

    def __init__(self, problem: nvgym.Problem) -> None:
        self.problem, self.position = problem, 0
        self.demands: list[int] = []

    def predict(self, observation: Any, state: None = None) -> tuple[int, None]:
        seen = nvgym.read_observation(observation, self.problem)
        self.position -= min(seen["level"], seen["sales"])
        self.demands += [seen["sales"]] * (seen["elapsed"] > 0)
        if len(self.demands) < 5:  # These periods are only history.
            return 0, None
        mean, deviation, span = fmean(self.demands), stdev(self.demands), self.problem.lead_time + 1
        level = span * mean + NormalDist().inv_cdf(self.problem.beta) * deviation * span**0.5
        order = min(max(math.ceil(level - self.position), 0), math.ceil(mean + 1.64485 * deviation))
        self.position += order
        return order, None


def _test_files(path: Path) -> list[Any]:
    if not zipfile.is_zipfile(path):
        return sorted(path.rglob("test.csv"))
    root = zipfile.Path(path)  # Its own `iterdir` reads every name, for each folder.
    return [root / name for name in sorted(root.root.namelist()) if Path(name).name == "test.csv"]


def read_instances(path: Path) -> Iterator[Instance]:
    """From the benchmark's folder, or a zip of it."""
    for test in _test_files(path):
        folders = Path(str(test)).parts
        supply = next((name for name in PROMISES if name in folders), None)
        if supply is None:
            continue
        past, table = (
            pd.read_csv(io.BytesIO(file.read_bytes())) for file in (test.parent / "train.csv", test)
        )
        names = "demand", "lead_time", "profit", "holding_cost"
        demands, waits, profit, holding = (table.filter(regex=f"^{n}").iloc[:, 0] for n in names)
        yield Instance(
            "real" if "real_trajectory" in folders else "synthetic",
            supply,
            past.filter(regex="^demand").iloc[:, 0].tolist(),
            demands.tolist(),
            [int(each) if math.isfinite(each) else None for each in waits],
            float(profit[0]),
            float(holding[0]),
        )


@cache
def _env(supply: str, profit: float, holding_cost: float) -> Any:
    promised = PROMISES[supply]
    return gym.make(
        "NonperishableNewsvendor-v0",
        holding_cost=holding_cost,
        shortage_cost=profit,
        demand=[1.0],  # Never drawn from.
        max_demand=BOUND,
        lost_sales=True,
        lead_time=promised,
        actual_lead_time={promised: 1} if supply == "lead_time_stochastic" else None,
        action="order",
        reward="cost",
    )


def score(name: str, instance: Instance) -> float:
    """The share of the largest possible profit. The agent watches the past, and orders after it."""
    env, watched = _env(instance.supply, instance.profit, instance.holding_cost), len(instance.past)
    options: dict[str, Any] = {"demands": instance.past + instance.demands}
    if env.unwrapped.problem.late_deliveries:
        options["lead_times"] = [None] * watched + instance.lead_times
    agent = nvgym.make_agent(Baseline if name == "baseline" else name, env, seed=0)
    observation, state, cost = env.reset(seed=0, options=options)[0], None, 0.0
    for period in range(len(options["demands"])):
        action, state = agent.predict(observation, state)
        observation, reward, *_ = env.step(action if period >= watched else 0)
        cost -= reward * (period >= watched)
    return max(0.0, 1 - cost / (instance.profit * sum(instance.demands)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path, help="the benchmark's folder, or a zip of it")
    parser.add_argument(
        "agents",
        nargs="*",
        default=["baseline", "spreadsheet", "forecast", "adaptive"],
        help="as for `nvgym compare`; `baseline` is the benchmark's own",
    )
    arguments = parser.parse_args()
    try:
        if not (instances := list(read_instances(arguments.path))):
            raise ValueError(f"found no instance of InventoryBench in {arguments.path}")
        scores = pd.DataFrame({n: [score(n, i) for i in instances] for n in arguments.agents})
    except (ValueError, OSError) as error:
        parser.error(str(error))
    print("| Instances | Number |", " | ".join(f"`{name}`" for name in scores), "|")
    print("|---|--:|" + "--:|" * len(arguments.agents))
    supplies = [each.supply.replace("lead_time_", "Lead time ") for each in instances]
    demands = [f"{each.demand.capitalize()} demand" for each in instances]
    for labels in (["All"] * len(instances), supplies, demands):
        for label, part in scores.groupby(pd.Series(labels)):
            print(f"| {label} | {len(part):,} |", " | ".join(f"{x:.4f}" for x in part.mean()), "|")


if __name__ == "__main__":
    main()
