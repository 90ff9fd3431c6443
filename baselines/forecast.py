"""The classical agent for real demand: exponential smoothing, safety stock and projected stock."""

from .forecasting.agent import Forecaster


class Forecast(Forecaster):
    """Smooths level, season and spread, and orders what is cheapest for that forecast.

    Args:
        problem: the costs and rules. Its feedback must be `"demand"`.
        seed: not used, since the agent flips no coins.
    """
