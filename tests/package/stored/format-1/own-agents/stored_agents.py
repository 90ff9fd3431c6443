"""Users' agents as release 1 ran them. The runs beside this file know them by their code."""

from functools import partial
from pathlib import Path

import numpy as np

import nvgym
from nvgym import first_reaching, read_observation, uniform

HERE = Path(__file__).parent
SIZE = {"horizon": 12, "distributions": 6, "paths": 2, "max_demand": 6}


class Batch:
    def __init__(self, problem, seed=None, margin=1):
        self.problem, self.margin, self.rng = problem, margin, np.random.default_rng(seed)

    def predict(self, observation, state=None):
        sales = read_observation(observation, self.problem)["sales"]
        return np.minimum(self.rng.poisson(sales + self.margin), self.problem.max_target), state


class OnePath:
    def __init__(self, problem):
        self.problem, self.space, self.history = problem, problem.action_space, []

    def predict(self, observation):
        self.history.append(int(nvgym.read_observation(observation, self.problem)["sales"]))
        return max(self.history[-3:]), None


class Broadcasts(OnePath):
    """Release 1 gave all its paths one history."""

    def predict(self, observation):
        seen = nvgym.read_observation(observation, self.problem)
        self.history.append(seen["sales"])
        return np.quantile(self.history, seen["beta"], method="lower"), None


@nvgym.compiled
def coin(own, lane):
    return uniform(own.coins, lane) < own.parameters[0]


class Compiled(nvgym.Agent):
    memory_rows = 1

    def __init__(self, problem, seed=None):
        super().__init__(problem, seed)
        self.parameters = [0.25]

    @staticmethod
    @nvgym.compiled
    def act(seen, own, targets):
        for lane in range(targets.size):
            own.scratch[lane] = seen.elapsed[lane] // 2
            own.memory[0, lane] = coin(own, lane)
        first_reaching(seen.at_most, own.scratch, targets)
        for lane in range(targets.size):
            targets[lane] = min(targets[lane] + own.memory[0, lane], seen.max_demand[lane])


class Median(nvgym.Agent):
    def act(self, seen, own, targets):
        targets[:] = (2 * seen.at_most >= seen.elapsed).argmax(0)


RUNS = {
    "plain": {
        "class": Batch,
        "partial": partial(Batch, margin=2),
        "one path": OnePath,
        "object": OnePath(nvgym.Problem(max_demand=6)),
        "uncompiled": Median,
    },
    "compiled": {"class": Compiled, "object": Compiled(nvgym.Problem(max_demand=6))},
    "trained": {"folder": HERE.parent / "unfinished-train"},
    "zip": {"file": HERE / "model.zip"},
    "broadcasts": {"class": Broadcasts},
}
