"""In random settings, rank `adaptive` by cost among the agents that are not told the prior."""

import argparse
from functools import partial
from typing import Any

import numpy as np

from nvgym.agents.driver import Driver
from nvgym.agents.lineup import fitting
from nvgym.agents.registry import find_maker
from nvgym.demand.stretches import Stretch
from nvgym.setting import parse_setting
from nvgym.training.episodes import draw_demands, new_keys, started

RIVALS = (
    *("forecast", "spreadsheet", "newsvendor", "window", "kaplan-meier", "generalist"),
    *("linear", "base-stock", "capped-base-stock", "s-S"),
)
PROCESSES = ("seasonal", "drift", "shifts", "trend", "changing", "promotions")


def draw_setting(generator: np.random.Generator) -> dict[str, Any]:
    def pick(*values: Any) -> Any:
        return values[generator.integers(len(values))]

    mean = pick(1, 3, 6, 12)
    steady = "simplex", "mixed", f"poisson:{mean}", f"negbin:{mean},{pick(1, 3)}"
    setting = {
        "demand": pick(pick(*steady), pick(*PROCESSES)),
        "holding_cost": 1,
        "shortage_cost": pick(0.5, 1, 4, 9, 19, 99),
        "horizon": pick(100, 365, 1000),
        "lead_time": pick(0, 0, 1, 2, 4, 8),
        "review_period": pick(1, 1, 1, 2, 7),
        "lost_sales": pick(False, True),
        "feedback": pick("demand", "demand", "indicator", "sales"),
        "fixed_cost": pick(0, 0, 0, 0, 5, 40),
    }
    if generator.random() < 0.25:
        setting |= {"shelf_life": pick(2, 4, 10), "issue": pick("fifo", "lifo"), "waste_cost": 3}
    if generator.random() < 0.15:
        promised = setting["lead_time"]
        setting["actual_lead_time"] = {promised: 0.6, promised + 2: pick(0.3, 0.4)}
    return setting


def costs(arguments: dict[str, Any], paths: int, seed: int) -> dict[str, float]:
    """Each agent replays the same demands. Unlike `compare`, that needs no benchmark solved."""
    arguments = dict(arguments)
    horizon, keys = arguments.pop("horizon"), new_keys(paths, np.random.default_rng(seed))
    setting, totals = parse_setting(**arguments), {}
    demands, features = draw_demands(setting, horizon, keys)
    stretches = [
        Stretch(demands[:, path].copy(), None, features[..., path] if features.size else None)
        for path in range(paths)
    ]
    for name in ["adaptive", *fitting(RIVALS, setting.problem)]:
        simulation = setting.replaying(stretches, {"cost"})
        started(simulation.system, keys)
        build = partial(find_maker(name), setting.problem)
        driver = Driver(build, setting.problem, simulation, keys, horizon)
        driver.play(horizon)
        totals[name] = driver.simulation.totals.cost.mean()
    return totals


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--settings", type=int, default=100)
    parser.add_argument("--paths", type=int, default=96, help="in each setting")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    generator, ratios = np.random.default_rng(arguments.seed), []
    for _ in range(arguments.settings):
        setting = draw_setting(generator)
        others = costs(setting, arguments.paths, arguments.seed)
        ours, rival = others.pop("adaptive"), min(others, key=others.__getitem__)
        ratios.append(ours / others[rival])
        if ratios[-1] > 1:
            print(f"{ratios[-1]:.3f} times {rival}: {setting}", flush=True)
    print(
        f"adaptive is the cheapest in {sum(ratio <= 1 for ratio in ratios)} of {len(ratios)}. Its "
        f"cost over the best rival's has the median {np.median(ratios):.3f}, and is at most "
        f"{max(ratios):.3f}."
    )


if __name__ == "__main__":
    main()
