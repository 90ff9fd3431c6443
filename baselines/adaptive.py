"""The learned agent for every setting. `scripts/adaptive/train_adaptive.py` makes its weights."""

from functools import cache
from pathlib import Path

from nvgym.inventory.problem import Problem
from nvgym.policies.forecasting.agent import Forecaster
from nvgym.policies.saved import load_network

SHIPPED = Path(__file__).parent / "weights" / "adaptive"
_load = cache(load_network)


class Adaptive(Forecaster):
    """Keeps `forecast`'s estimate of demand, and lets a network that was trained by RL decide.

    Args:
        problem: the costs and rules.
        seed: not used, since the agent flips no coins.
    """

    def __init__(self, problem: Problem, seed: int | None = None) -> None:
        super().__init__(problem, seed, network=_load(SHIPPED))
