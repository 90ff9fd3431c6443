"""A program written for release 1.0.0. The text file beside it is what that release printed."""

import gymnasium as gym
import numpy as np
import pandas as pd

import nvgym


class LastSales:
    def __init__(self, problem):
        self.problem = problem

    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        return nvgym.read_observation(observation, self.problem)["sales"], state


class Coin(nvgym.Agent):
    @staticmethod
    @nvgym.compiled
    def act(seen, own, targets):
        for lane in range(targets.size):
            targets[lane] = seen.sales[lane] if nvgym.uniform(own.coins, lane) < 0.5 else 10


env = gym.make("LeadTimeNewsvendor-v0", demand="poisson:6", lost_sales=True, horizon=20)
agent, state, total = nvgym.make_agent("base-stock", env), None, 0.0
observation, _ = env.reset(seed=1)
for _ in range(20):
    action, state = agent.predict(observation, state)
    observation, reward, _, truncated, info = env.step(action)
    total += reward
print(f"{total:.4f} {env.unwrapped.optimal_cost:.4f}", truncated, info["level"], observation.shape)

envs = gym.make_vec("CensoredNewsvendor-v0", 3)
envs.reset(seed=2)
print(envs.step(np.array([5, 10, 15]))[1].round(4).tolist())

agents = ["newsvendor", "sa", "up-and-down", "bayes", "ppo", "generalist", LastSales, Coin]
result = nvgym.compare(agents, horizon=30, distributions=20, paths=2, seed=3, out="run")
for name, each in nvgym.load_result("run").agents.items():
    print(f"{name} {each.regret:.4f} {each.ci95:.4f} {each.learning:.4f} {each.difference:.4f}")
print(f"{result.to_dict()['floor']:.4f}", result.settings["horizon"])

best = nvgym.solve("poisson:10", holding_cost=1, shortage_cost=9, fixed_cost=64)
print(best.policy["s"], best.policy["S"], f"{best.optimal_cost:.4f}")

history = nvgym.read_history(pd.DataFrame({"tea": [4, 1, 6, 3, 5, 2], "jam": [0, 2, 0, 1, 1, 3]}))
replay = nvgym.backtest(history, ["newsvendor", "sa"], service_level=0.9, stock={"tea": 2})
print(history.items, replay.best, dict(replay.agents["newsvendor"].order))
print([f"{each.cost:.4f}" for each in replay.agents.values()])
