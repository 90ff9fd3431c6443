"""The agent behind `forecast` and `adaptive`."""

import numpy as np

from nvgym.agents.base import Agent
from nvgym.arrays import Reals
from nvgym.demand.history import History
from nvgym.inventory.problem import Problem
from nvgym.policies.forecasting import act
from nvgym.policies.forecasting.conditions import term_shares
from nvgym.policies.forecasting.memory import memory_rows
from nvgym.policies.forecasting.network import summed_weights
from nvgym.policies.forecasting.pool import pool
from nvgym.policies.network import Network
from nvgym.simulation.policy import Own


class Forecaster(Agent):
    """Orders up to the classical level, which a `network` corrects if there is one."""

    act = staticmethod(act.act)
    uses_counts = False
    revision = 4
    handles = frozenset(
        {"lead_time", "review_period", "fixed_cost", "shelf_life", "late_deliveries"}
        | {"changing_demand", "feature_count"}
    )

    def __init__(
        self, problem: Problem, seed: int | None = None, *, network: Network | None = None
    ) -> None:
        super().__init__(problem, seed)
        self.network, weights = network, []
        if network is not None:  # Only `own` will tell whether it plays in a backtest.
            weights = [
                summed_weights(network, term_shares(problem, each)) for each in (False, True)
            ]
        self.parameters = np.append(float(not problem.changing_demand), weights)
        self.memory_rows = memory_rows(problem)

    def pool_items(self, history: History, ahead: int) -> Reals:
        return pool(history, ahead)

    def explain_order(self, own: Own) -> dict[str, Reals]:
        rows = own.memory[: 1 + 2 * self.problem.protection_interval].copy()
        demand, lift = np.split(rows[1:], 2)
        return {"demand": demand, "lift": lift, "safety_stock": rows[0]}
