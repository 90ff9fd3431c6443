"""The learned agent for real demand. `scripts/train_adaptive.py` makes its weights."""

from nvgym.inventory.problem import Problem

from .forecasting import network
from .forecasting.agent import Forecaster


class Adaptive(Forecaster):
    """As `forecast`, but a network turns the smoothers into the quantiles of demand.

    In a backtest the network is also tuned, from time to time, on all items' past.

    Args:
        problem: the costs and rules. Its feedback must be `"demand"`.
        seed: not used, since the agent flips no coins.
    """

    def __init__(self, problem: Problem, seed: int | None = None) -> None:
        super().__init__(problem, seed)
        self.parameters = network.load()
