"""What one episode replays: a stretch of a sales history, or a list of demands."""

from typing import Any, NamedTuple

import numpy as np

from nvgym import checks
from nvgym.arrays import Ints, Reals
from nvgym.demand.features import checked_features
from nvgym.demand.history import MISSING, History
from nvgym.demand.process import Demand
from nvgym.inventory.actions import checked_actions
from nvgym.inventory.problem import Problem, check_horizon
from nvgym.streams import Keys, Use, derive, uniforms


class Stretch(NamedTuple):
    demands: Ints
    periods: Ints | None = None  # Their places in a history's calendar.
    features: Any = None  # [period, k]. They repeat when they end.

    def periods_and_next(self) -> Ints:
        periods = np.arange(self.demands.size) if self.periods is None else self.periods
        return np.append(periods, periods[-1] + 1).astype(np.int32)

    def frequencies(self, max_demand: int) -> Reals:
        return np.bincount(self.demands, minlength=max_demand + 1) / self.demands.size


def parse_history(history: History, max_demand: int | None) -> Demand:
    bound = int(history.sales.max()) if max_demand is None else max_demand
    return Demand(repr(history), bound, history=history, feature_count=len(history.feature_names))


def draw_stretches(history: History, keys: Keys, horizon: int, max_demand: int) -> list[Stretch]:
    """For each key, an item and `horizon` of its known periods in a row, or all that it has."""
    stretches = []
    for item, offset in uniforms(derive(keys, Use.PRIOR), 2):
        row = int(item * len(history.items))
        sales, features = history.sales[row], None
        if history.features is not None:
            features = history.features[row]
        known = np.flatnonzero(sales != MISSING).astype(np.int32)
        periods = known[int(offset * (max(known.size - horizon, 0) + 1)) :][:horizon]
        stretches.append(Stretch(np.minimum(sales[periods], max_demand), periods, features))
    return stretches


def given_stretch(demands: Any, features: Any, problem: Problem) -> Stretch:
    is_scalar = isinstance(demands, str) or getattr(demands, "ndim", None) == 0
    if is_scalar or not hasattr(demands, "__len__"):
        raise TypeError(f"demands must be a list of integers, got {checks.shown(demands)}")
    count = check_horizon(problem, len(demands), "the number of demands")
    checked = checked_actions(demands, count, problem.max_demand + 1, "demands")
    if features is not None:  # Rows past the last demand show in the last observations.
        periods = range(count, count + problem.protection_interval + 1)
        features = checked_features(features, periods, problem.feature_count, "features")
    return Stretch(checked.astype(np.int32), None, features)
