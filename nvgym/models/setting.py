"""A model and its demand, put together from an env's arguments."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.arrays import Reals
from nvgym.demand.parse import parse_demand
from nvgym.demand.process import Demand
from nvgym.demand.stretches import Stretch, draw_stretches
from nvgym.inventory.problem import TIE
from nvgym.models.base import Truth
from nvgym.models.serial import SerialChain
from nvgym.models.supply_network import SupplyNetwork
from nvgym.models.two_suppliers import TwoSuppliers
from nvgym.streams import Keys, derive

MODELS: dict[str, type[SupplyNetwork]] = {kind.name: kind for kind in (SerialChain, TwoSuppliers)}
MAX_DRAWS = 1000  # From a prior, until one has the least mean that the model allows.


@dataclass(frozen=True, eq=False)
class ModelSetting:
    """`problem` is what agents are told. `demand` is hidden from them."""

    problem: SupplyNetwork
    demand: Demand

    def __getstate__(self) -> dict[str, Any]:
        return {"problem": self.problem, "demand": self.demand}

    def describe(self) -> dict[str, Any]:
        """As JSON."""
        return describe_problem(self.problem) | {"demand": self.demand.label}

    @cached_property
    def fixed_truth(self) -> Truth:
        """The optimum of the one distribution, where there is only one."""
        assert self.demand.fixed is not None
        return self.problem.solve(self.demand.fixed[None])

    @property
    def bytes_per_lane(self) -> int:
        """A generous estimate that covers a lane's state, its temporaries and its own truth."""
        (observed,) = self.problem.observation_space.shape
        return 512 + 64 * observed + 2 * self.problem.bytes_per_row * (self.demand.fixed is None)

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


def describe_problem(problem: SupplyNetwork) -> dict[str, Any]:
    """The model's name and its rules, as JSON. `problem_from` reads it."""
    rules: dict[str, Any] = {"model": problem.name}
    for each in fields(problem):
        value = getattr(problem, each.name)
        rules[each.name] = list(value) if isinstance(value, tuple) else value
    return rules


def problem_from(model: str, **rules: Any) -> SupplyNetwork:
    return MODELS[checks.one_of("model", model, MODELS)](**rules)


def parse_model_setting(
    model: str, demand: Any = "simplex", max_demand: int | None = None, **rules: Any
) -> ModelSetting:
    """The setting that an env's arguments describe. It checks them all, and solves nothing."""
    kind = MODELS[checks.one_of("model", model, MODELS)]
    _check_names(kind, rules)
    process = parse_demand(demand, max_demand)
    if process.changes or process.feature_count:
        lacks = "demand that changes" if process.changes else "features"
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
    return ModelSetting(problem, process)


def _check_names(kind: type[SupplyNetwork], rules: dict[str, Any]) -> None:
    allowed = [each.name for each in fields(kind)]
    if "beta" in rules:
        raise TypeError(
            f"the model of {kind.title} has no one critical ratio: in place of beta, give "
            "holding_cost and shortage_cost"
        )
    for name in rules:
        if name not in allowed:
            raise TypeError(
                f"the model of {kind.title} has no {name}: its arguments are "
                f"{', '.join(allowed)}, demand, horizon and reward"
            )


def _means(pmfs: Reals) -> Any:
    return (pmfs * np.arange(pmfs.shape[-1])).sum(-1)
