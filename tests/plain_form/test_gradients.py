"""The plain period runs on PyTorch, with gradients."""

import gymnasium as gym
import numpy as np
import pytest

from nvgym.models.single_item.model import SingleItem
from nvgym.models.single_item.period import period


@pytest.mark.parametrize("issue", ["fifo", "lifo"])
def test_pytorch_gives_the_slope_of_what_numpy_gives(issue):
    torch = pytest.importorskip("torch")
    generator = np.random.default_rng(0)
    targets, demands = generator.uniform(4, 14, (2, 12, 1)) * [[[1]], [[0.4]]]
    env = gym.make("PerishableNewsvendor-v0", issue=issue, holding_cost=3)
    model = SingleItem(env.unwrapped.problem)

    def total_cost(targets, xp):
        def in_floats(record):
            return record._make(xp.asarray(np.array(each, float)) for each in record)

        rules = in_floats(model.rules)
        stock = in_floats(model.start(1).stock)
        total = 0
        for target, demand in zip(targets, xp.asarray(demands), strict=True):
            stock, outcome = period(rules, stock, target, demand, xp.ones(1), xp)
            total = total + outcome.cost.sum()
        return total

    tensor = torch.tensor(targets, requires_grad=True)
    total_cost(tensor, torch).backward()
    nudges = 1e-6 * np.eye(len(targets))[..., None]
    slopes = [(total_cost(targets + each, np) - total_cost(targets, np)) / 1e-6 for each in nudges]
    assert tensor.grad.numpy().ravel() == pytest.approx(slopes, abs=1e-3) and any(slopes)
