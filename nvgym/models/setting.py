"""A supply network and its demand, put together from an env's arguments."""

from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.arrays import Reals
from nvgym.benchmarks.base import OPTIMAL
from nvgym.demand.parse import parse_demand
from nvgym.demand.process import Demand
from nvgym.demand.stretches import Stretch, draw_stretches
from nvgym.inventory.options import ARGUMENTS, OPTIONS
from nvgym.inventory.problem import TIE, Problem
from nvgym.models.base import Truth
from nvgym.models.serial import SerialChain
from nvgym.models.supply_network import SupplyNetwork
from nvgym.models.two_suppliers import TwoSuppliers
from nvgym.setting import Setting, parse_setting
from nvgym.streams import Keys, derive

MODELS: dict[str, type[SupplyNetwork]] = {kind.name: kind for kind in (SerialChain, TwoSuppliers)}
MAX_DRAWS = 1000  # From a prior, until one has the least mean that the model allows.


@dataclass(frozen=True, eq=False)
class NetworkSetting:
    """All that defines a supply network's env. Agents are told `problem`, and not `demand`."""

    problem: SupplyNetwork
    demand: Demand
    has_oracle = True
    benchmark_name = OPTIMAL
    is_myopic = False  # So its regret has no parts, and no floor.

    def describe(self) -> dict[str, Any]:
        """The setting as JSON."""
        return describe_problem(self.problem) | {"demand": self.demand.label}

    @property
    def fixed_truth(self) -> Truth:
        """The optimum of the one distribution, where there is only one."""
        assert self.demand.fixed is not None
        return _solved_once(self.problem, self.demand.fixed.tobytes())

    @property
    def bytes_per_lane(self) -> int:
        """A generous estimate that covers a lane's state, its temporaries and its own truth."""
        (observed,) = self.problem.observation_space.shape
        size = 512 + 64 * observed
        if self.demand.fixed is None:
            size += 2 * self.problem.bytes_per_row
        return size

    def why_oracle_has_regret(self) -> None:
        """It has none: regret is counted from the state that each period opens in."""

    def checked_horizon(self, periods: object) -> int:
        return OPTIONS["horizon"].checked(periods)

    def draw(self, keys: Keys) -> Reals:
        """The distribution of each key, as `[key, demand]`, or the fixed one alone."""
        pmfs = self.demand.draw(keys, self._shelf_ratio)
        for attempt in range(MAX_DRAWS):
            too_low = _means(pmfs) < self.problem.least_mean_demand - TIE
            if not too_low.any():
                return pmfs
            pmfs[too_low] = self.demand.draw(derive(keys[too_low], attempt), self._shelf_ratio)
        raise ValueError(
            f"demand must have a mean of at least {self.problem.least_mean_demand:g} for "
            f"{self.problem.title}, and {MAX_DRAWS:,} draws from {self.demand.label} all had less"
        )

    def stretches(self, keys: Keys, horizon: int) -> list[Stretch]:
        """What each key draws from a history."""
        assert self.demand.history is not None
        return draw_stretches(self.demand.history, keys, horizon, self.problem.max_demand)

    @property
    def _shelf_ratio(self) -> float:
        """The critical ratio where the customers are, toward which `inseparable` pulls."""
        rules = describe_problem(self.problem)
        holding_cost = np.max(rules["holding_cost"])
        return float(rules["shortage_cost"] / (holding_cost + rules["shortage_cost"]))


AnyProblem = Problem | SupplyNetwork
AnySetting = Setting | NetworkSetting


def describe_problem(problem: AnyProblem) -> dict[str, Any]:
    """The problem as JSON, which `problem_from` reads. A supply network names its model."""
    described: dict[str, Any] = {}
    if isinstance(problem, SupplyNetwork):
        described["model"] = problem.name
    for field in fields(problem):
        value = getattr(problem, field.name)
        if isinstance(value, tuple):
            value = list(value)
        described[field.name] = value
    return described


def problem_from(model: str | None = None, **rules: Any) -> AnyProblem:
    """The problem that `describe_problem` gave these fields for."""
    if model is None:
        return Problem(**rules)
    return MODELS[checks.one_of("model", model, MODELS)](**rules)


def parse_any_setting(model: str | None = None, **arguments: Any) -> AnySetting:
    """The setting that the arguments of any env describe."""
    if model is None:
        return parse_setting(**arguments)
    return parse_network_setting(model, **arguments)


def parse_network_setting(
    model: str, demand: Any = "simplex", max_demand: int | None = None, **rules: Any
) -> NetworkSetting:
    """The setting that an env's arguments describe. It checks them all, and solves nothing."""
    kind = MODELS[checks.one_of("model", model, MODELS)]
    _check_names(kind, rules)
    process = parse_demand(demand, max_demand)
    if process.changes or process.feature_count:
        lacks = "features"
        if process.changes:
            lacks = "demand that changes"
        raise ValueError(
            f"the model of {kind.title} has no {lacks}: demand must be one distribution, a prior "
            f"or sales alone, got {checks.shown(process.label)}"
        )
    if process.prior is not None and max_demand is None:
        process = replace(process, max_demand=kind.usual_max_demand)
    if process.fixed is not None and _means(process.fixed) < kind.least_mean_demand - TIE:
        raise ValueError(
            f"demand must have a mean of at least {kind.least_mean_demand:g} for {kind.title}, "
            f"got a mean of {_means(process.fixed):.3g}"
        )
    problem = kind(max_demand=process.max_demand, **rules)
    if process.fixed is None:
        problem._check_many_solves()
    return NetworkSetting(problem, process)


def _check_names(kind: type[SupplyNetwork], rules: dict[str, Any]) -> None:
    allowed = [each.name for each in fields(kind)]
    of_any_model = {each.name for model in MODELS.values() for each in fields(model)}
    if "beta" in rules:
        raise ValueError(
            f"the model of {kind.title} has no one critical ratio: in place of beta, give "
            "holding_cost and shortage_cost"
        )
    for name in rules:
        if name in allowed:
            continue
        known = f"its arguments are {', '.join(allowed)}, demand, horizon and reward"
        if name in ARGUMENTS or name in of_any_model:
            raise ValueError(f"the model of {kind.title} has no {name}: {known}")
        raise TypeError(f"unknown argument {name!r} for {kind.title}: {known}")


@lru_cache(maxsize=4)
def _solved_once(problem: SupplyNetwork, pmf: bytes) -> Truth:
    """Every lane, env and agent of a study asks for the same optimum."""
    return problem.solve(np.frombuffer(pmf)[None])


def _means(pmfs: Reals) -> Any:
    return (pmfs * np.arange(pmfs.shape[-1])).sum(-1)
