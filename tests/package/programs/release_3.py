"""A program written for release 3.0.0. `release_3.txt` is what that release printed."""

import gymnasium as gym
import numpy as np
import pandas as pd

import nvgym

env = gym.make("ContextualNewsvendor-v0", beta=0.9, lead_time=1, review_period=2, reward="cost")
observation, info = env.reset(seed=3)
agent = nvgym.make_agent("spreadsheet", env)
state = None
total = 0.0
for _ in range(20):
    action, state = agent.predict(observation, state)
    observation, reward, _, _, info = env.step(action)
    total += reward
print(round(total, 2), nvgym.read_observation(observation, env)["features"].shape)

sizes = {"horizon": 30, "distributions": 8, "paths": 2}
result = nvgym.compare({"cup": "cup", "fixed": ["fixed:8", "fixed:12"]}, beta=0.7, **sizes)
print({name: round(row.regret, 2) for name, row in result.agents.items()})
print(np.round(result.agents["fixed"].seeds, 2).tolist())

best = nvgym.solve("poisson:5", holding_cost=1, shortage_cost=9, lead_time=2, review_period=4)
print(best.policy["S"], round(best.optimal_cost, 4))

sales = pd.DataFrame({"tea": 10, "jam": 2}, pd.date_range("2024-01-01", periods=30))
terms = {"lead_time": "3d", "review_period": "1w", "service_level": 0.95, "progress": False}
order = nvgym.order(
    sales,
    "spreadsheet",
    stock={"tea": 12, "jam": 9},
    open_orders=pd.DataFrame({"item": ["tea"], "quantity": [10], "due": ["2024-02-01"]}),
    items={"jam": {"pack_size": 6, "supplier": "Alder", "unit_cost": 2.5}},
    **terms,
)
print(order.orders, order.warnings)
print(sorted(path.name for path in nvgym.write_report(order, "order")))

# The forecasters may improve, so only the form of their answer is fixed.
explained = nvgym.order(sales, "adaptive", **terms).to_frame()
print(explained[["sales_until_arrival", "sales_after_arrival"]].round().to_dict("list"))
