"""The agent behind `forecast` and `adaptive`."""

import numpy as np

from nvgym.agents.base import Agent
from nvgym.arrays import Reals
from nvgym.demand.history import History
from nvgym.inventory.problem import Problem
from nvgym.pickled import Data
from nvgym.policies.forecasting import act
from nvgym.policies.forecasting.correction.conditions import shown_of, term_shares
from nvgym.policies.forecasting.correction.network import summed_weights
from nvgym.policies.forecasting.correction.upgrade import upgraded
from nvgym.policies.forecasting.memory import memory_rows
from nvgym.policies.forecasting.pooled.pool import pool
from nvgym.policies.network import Network
from nvgym.simulation.policy import Own


class Forecaster(Agent):
    """Orders up to the classical level, which a `network` corrects if there is one."""

    act = staticmethod(act.act)
    uses_counts = False
    revision = 5
    handles = frozenset(
        {"lead_time", "review_period", "fixed_cost", "shelf_life", "late_deliveries"}
        | {"changing_demand", "feature_count"}
    )

    def __init__(
        self, problem: Problem, seed: int | None = None, *, network: Network | None = None
    ) -> None:
        super().__init__(problem, seed)
        self.network = None
        weights = []
        if network is not None:
            self.network = upgraded(network)
            for in_backtest in (False, True):  # Only `own` will tell which it is.
                weights.append(summed_weights(self.network, term_shares(problem, in_backtest)))
        told_steady = not problem.changing_demand
        self.parameters = np.concatenate([[told_steady], shown_of(problem), *weights], dtype=float)
        self.memory_rows = memory_rows(problem)

    def pool_items(self, history: History, ahead: int) -> Reals:
        return pool(history, ahead)

    def explain_order(self, own: Own) -> dict[str, Reals]:
        rows = own.memory[: 1 + 2 * self.problem.protection_interval].copy()
        demand, lift = np.split(rows[1:], 2)
        return {"demand": demand, "lift": lift, "safety_stock": rows[0]}

    def _revised(self, data: Data) -> None:
        if type(self) is Forecaster:  # Its network is one that the user trained.
            self.__init__(data["problem"], network=data["network"])  # type: ignore[misc]
        else:
            super()._revised(data)
