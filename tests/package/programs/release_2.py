"""A program written for release 2.0.0. The text file beside it is what that release printed."""

import gymnasium as gym
import pandas as pd

import nvgym


class Median(nvgym.Agent):
    uses_counts, uses_quantile = False, True

    @staticmethod
    @nvgym.compiled
    def act(seen, own, targets):
        nvgym.quantile(seen, own, targets, 0, False)
        for lane in nvgym.each_lane(targets.size):
            targets[lane] = min(targets[lane] + 1, seen.max_demand[lane])


env = gym.make("PerishableNewsvendor-v0", action="order", reward="cost")
env.reset(options={"demands": [1, 0, 2, 9]})
steps = [env.step(4) for _ in range(4)]
print([(reward, info["wasted"]) for _, reward, _, _, info in steps])
print(nvgym.read_observation(steps[-1][0], env.unwrapped.problem)["stock_by_age"].tolist())

agents = ["window:10", "spreadsheet", "oracle", Median]
sizes = {"horizon": 40, "distributions": 10, "paths": 2}
result = nvgym.compare(agents, env_id="ChangingNewsvendor-v0", beta=0.8, **sizes)
print(result.to_frame()[["regret", "ci95", "cost", "fill_rate"]].round(4).to_dict("index"))

late = {"demand": "poisson:3", "lead_time": 1, "actual_lead_time": {1: 0.5, 2: 0.4}}
print(nvgym.trace("base-stock", seed=4, horizon=8, **late)["level"].tolist())

days = pd.date_range("2024-01-01", periods=28)
sales = pd.DataFrame({"tea": [9, 12, 7, 10] * 7, "jam": [0, 3, 1, 2] * 7}, days)
terms = {"lead_time": 2, "service_level": 0.9, "items": {"jam": {"pack_size": 6}}}
bought = nvgym.order(sales, "base-stock", stock={"tea": (3, 4, 5), "jam": 1}, **terms)
print(dict(bought.orders), bought.to_dict()["agent"])
replay = nvgym.backtest(sales, ["base-stock", "spreadsheet"], shelf_life=4, **terms)
print([f"{each.cost:.4f}" for each in replay.agents.values()])

# These two may improve, so only their answers' form is kept.
print(sorted(nvgym.order(sales, **terms).orders), list(nvgym.backtest(sales, "forecast").agents))
