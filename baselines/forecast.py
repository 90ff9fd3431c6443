"""The classical agent for real demand: exponential smoothing, safety stock and projected stock."""

from nvgym.inventory.problem import Problem
from nvgym.policies.forecasting.agent import Forecaster


class Forecast(Forecaster):
    """Smooths level, season and spread, and orders what is cheapest for that forecast.

    Args:
        problem: the costs and rules.
        seed: not used, since the agent flips no coins.
    """

    def __init__(self, problem: Problem, seed: int | None = None) -> None:
        super().__init__(problem, seed)
