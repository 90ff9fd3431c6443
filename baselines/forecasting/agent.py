"""What `forecast` and `adaptive` share, and what a backtest asks of them."""

import numpy as np

from nvgym.agents.base import Agent
from nvgym.arrays import Ints, Reals
from nvgym.demand.history import History
from nvgym.inventory.problem import Problem, variations
from nvgym.simulation.policy import Own

from . import period
from .network import USES
from .pool import pool


class Forecaster(Agent):
    """Forecasts with the network if `parameters` holds its weights, and else by a formula."""

    act = staticmethod(period.act_by_quantile)
    feedbacks = ("demand",)
    uses_counts = False
    _plans_for = frozenset({"lead_time", "fixed_cost", "shelf_life"})

    def __init__(self, problem: Problem, seed: int | None = None) -> None:
        super().__init__(problem, seed)
        self.memory_rows = period.memory_rows(problem.lead_time, problem.season or 0)
        if not (problem.myopic or variations(problem) <= {"lead_time", "changing_demand"}):
            self.act = period.act_by_scenarios

    def _heed_terms(self) -> None:
        """Some items have a pack size or a minimum order, which a `Problem` does not tell."""
        self.act = period.act_by_scenarios

    def _pool(self, history: History, lead_times: Ints, last_only: bool = False) -> Reals:
        weights = np.asarray(self.parameters, np.float32)
        return pool(
            history, lead_times, weights[USES.index("pooled")] if weights.size else None, last_only
        )

    def _explain(self, own: Own) -> Reals:
        return own.memory[: period.EXPLAINED].copy()
