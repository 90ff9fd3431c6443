"""What `forecast` and `adaptive` share, and what a backtest asks of them."""

import numpy as np

from nvgym.agents.base import Agent
from nvgym.arrays import Reals
from nvgym.demand.history import History
from nvgym.inventory.problem import Problem
from nvgym.simulation.policy import Own

from . import period
from .network import USES
from .pool import pool


class Forecaster(Agent):
    """Forecasts with the network if `parameters` holds its weights, and else by a formula."""

    act = staticmethod(period.act_by_scenarios)
    feedbacks = ("demand",)
    uses_counts = False
    handles = frozenset(
        {"lead_time", "fixed_cost", "shelf_life", "late_deliveries", "changing_demand"}
    )

    def __init__(self, problem: Problem, seed: int | None = None) -> None:
        super().__init__(problem, seed)
        self.memory_rows = period.memory_rows(problem.lead_time, problem.season or 0)

    def pool_items(self, history: History, ahead: int) -> Reals:
        weights = np.asarray(self.parameters, np.float32)
        pooled = weights[USES.index("pooled")] if weights.size else None
        return pool(history, np.array([ahead - 1], np.int32), pooled, False)

    def explain_order(self, own: Own) -> dict[str, Reals]:
        until, after, safety = own.memory[: period.EXPLAINED]
        lead_time = self.problem.lead_time
        demand = np.array([*[until / max(lead_time, 1)] * lead_time, after])
        return {"demand": demand, "lift": np.ones_like(demand), "safety_stock": safety.copy()}
