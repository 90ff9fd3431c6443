"""What one episode replays: a stretch of a sales history, or a list of demands."""

from typing import Any, NamedTuple

import numpy as np

from nvgym import checks
from nvgym.arrays import Ints, Reals, Singles
from nvgym.demand.features import checked_features
from nvgym.demand.history import MISSING, History
from nvgym.demand.process import Demand
from nvgym.inventory.actions import checked_actions
from nvgym.inventory.problem import Problem, check_horizon
from nvgym.streams import Keys, Use, derive, uniforms


class Stretch(NamedTuple):
    """The demands of one episode."""

    demands: Ints
    periods: Ints | None = None  # Their places in a history's calendar.
    features: Reals | Singles | None = None  # [period, k]. They repeat when they end.

    def periods_and_next(self) -> Ints:
        """The place in the calendar of each demand, and of the period after the last."""
        if self.periods is None:
            return np.arange(self.demands.size + 1, dtype=np.int32)
        return np.append(self.periods, self.periods[-1] + 1).astype(np.int32)

    def frequencies(self, max_demand: int) -> Reals:
        """The share of the periods that have each demand."""
        return np.bincount(self.demands, minlength=max_demand + 1) / self.demands.size


def parse_history(history: History, max_demand: int | None) -> Demand:
    """Demand that replays stretches of this history."""
    if max_demand is None:
        max_demand = int(history.sales.max())
    feature_count = len(history.feature_names)
    return Demand(repr(history), max_demand, history=history, feature_count=feature_count)


def draw_stretches(history: History, keys: Keys, horizon: int, max_demand: int) -> list[Stretch]:
    """For each key, an item and `horizon` of its known periods in a row, or all that it has."""
    stretches = []
    for item_draw, start_draw in uniforms(derive(keys, Use.PRIOR), 2):
        item = int(item_draw * len(history.items))
        sales = history.sales[item]
        features = None
        if history.features is not None:
            features = history.features[item]
        known = np.flatnonzero(sales != MISSING).astype(np.int32)
        possible_starts = max(known.size - horizon, 0) + 1
        start = int(start_draw * possible_starts)
        periods = known[start : start + horizon]
        stretches.append(Stretch(np.minimum(sales[periods], max_demand), periods, features))
    return stretches


def given_stretch(demands: Any, features: Any, problem: Problem) -> Stretch:
    """The demands and features that a user gave to `reset`, checked."""
    is_scalar = isinstance(demands, str) or getattr(demands, "ndim", None) == 0
    if is_scalar or not hasattr(demands, "__len__"):
        raise TypeError(f"demands must be a list of integers, got {checks.shown(demands)}")
    count = check_horizon(problem, len(demands), "the number of demands")
    checked = checked_actions(demands, count, problem.max_demand + 1, "demands")
    if features is not None:  # Rows past the last demand show in the last observations.
        periods = range(count, count + problem.protection_interval + 1)
        features = checked_features(features, periods, problem.feature_count, "features")
    return Stretch(checked.astype(np.int32), None, features)
