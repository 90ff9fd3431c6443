"""The `demand` argument in all its forms, as one source of distributions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.demand.fixed import FAMILIES, from_family, from_probabilities, from_scipy
from nvgym.demand.history import History
from nvgym.demand.priors import PRIORS, Prior
from nvgym.inventory.dynamics import Reals
from nvgym.inventory.problem import Problem
from nvgym.streams import Keys, Use, derive

PRIOR_MAX_DEMAND = 20

_FORMS = {name: names for name, (_, names) in PRIORS.items()} | FAMILIES
_ALLOWED = ", ".join(f"{name}:{','.join(names)}".rstrip(":") for name, names in _FORMS.items())


@dataclass(frozen=True, eq=False)
class Demand:
    """Exactly one of `fixed`, `prior` and `history` is set."""

    label: str | list[float]  # What saved settings call it.
    max_demand: int
    fixed: Reals | None = None
    prior: Prior | None = None
    prior_parameters: tuple[float, ...] = ()
    history: History | None = None
    function: Any = None  # The user's own, where `prior` wraps one.

    def draw(self, keys: Keys, beta: float) -> Reals:
        """The prior's distribution for each key, or the fixed one as a single row."""
        if self.fixed is not None:
            return self.fixed[None]
        if self.prior is None:
            raise ValueError("demand must be a prior or a distribution here: backtest a history")
        return self.prior(derive(keys, Use.PRIOR), self.max_demand, beta, *self.prior_parameters)


def parse_demand(demand: Any, max_demand: int | None) -> Demand:
    if max_demand is not None:
        max_demand = checks.whole_number("max_demand", max_demand, 0, checks.MAX_DEMAND)
    prior_bound = PRIOR_MAX_DEMAND if max_demand is None else max_demand
    if isinstance(demand, History):
        largest = int(demand.sales.max(initial=-1))
        if largest < 0:
            raise ValueError("demand must be a history with at least one known period, got none")
        return Demand(repr(demand), largest if max_demand is None else max_demand, history=demand)
    if isinstance(demand, str):
        name, parameters = _split(demand)
        if name in PRIORS:
            if not all(0 <= each < 1 for each in parameters):
                raise ValueError(f"demand {name} needs a value in [0, 1), got {demand!r}")
            label = demand if parameters else name  # The floor goes by this name.
            return Demand(label, prior_bound, None, PRIORS[name][0], tuple(parameters))
        if name:
            pmf = from_family(name, parameters, max_demand)
            return Demand(demand, pmf.size - 1, pmf)
        pmf = from_probabilities(parameters, max_demand)
    elif hasattr(demand, "cdf") and hasattr(demand, "support"):
        if getattr(demand, "numargs", 0):
            raise TypeError("demand must be a frozen SciPy distribution, such as poisson(6)")
        pmf = from_scipy(demand, max_demand)
    elif callable(demand):
        label = f"function {getattr(demand, '__qualname__', type(demand).__qualname__)}"
        return Demand(
            label, prior_bound, prior=partial(_draw_with_function, demand), function=demand
        )
    elif not hasattr(demand, "__len__"):
        raise TypeError(
            f"demand must be one of {_ALLOWED}, a list of probabilities, a frozen SciPy "
            f"distribution, a function or a History, got {checks.shown(demand)}"
        )
    else:
        pmf = from_probabilities(demand, max_demand)
    return Demand(pmf.tolist(), pmf.size - 1, pmf)


def setting(demand: Any = "simplex", **arguments: Any) -> tuple[Problem, Demand]:
    """The problem and the demand that an env's arguments describe."""
    unknown = sorted(arguments.keys() - Problem.__dataclass_fields__.keys())
    if unknown:
        allowed = ", ".join(["demand", "horizon", "reward", *Problem.__dataclass_fields__])
        raise TypeError(f"unknown argument {unknown[0]!r}: the env's arguments are {allowed}")
    source = parse_demand(demand, arguments.pop("max_demand", None))
    return Problem(max_demand=source.max_demand, **arguments), source


def _split(text: str) -> tuple[str, list[float]]:
    """`"negbin:6,2"` as a name and its numbers. A bare list of numbers has no name."""
    name, colon, numbers = (part.strip() for part in text.lower().partition(":"))
    if not colon and name not in _FORMS:
        name, numbers = "", name
    try:
        parameters = [float(each) for each in numbers.split(",")] if numbers else []
        if len(parameters) == len(_FORMS[name]) if name else parameters:
            return name, parameters
    except (ValueError, KeyError):
        pass
    raise ValueError(
        f"demand must be one of {_ALLOWED}, or probabilities such as 0.2,0.3,0.5, "
        f"got {checks.shown(text)}"
    )


def _draw_with_function(
    function: Callable[[np.random.Generator], Any], keys: Keys, max_demand: int, beta: float
) -> Reals:
    drawn = (function(np.random.default_rng(int(key))) for key in keys)
    return np.array([from_probabilities(each, max_demand, "demand function's") for each in drawn])
