"""The `demand` argument in all its forms."""

from dataclasses import replace
from functools import partial
from typing import Any

from nvgym import checks
from nvgym.arrays import Reals
from nvgym.demand import changing, own, priors, promotions, stretches
from nvgym.demand.fixed import FAMILIES, from_family, from_probabilities, from_scipy
from nvgym.demand.history import History
from nvgym.demand.process import Demand
from nvgym.inventory.options import OPTIONS
from nvgym.streams import Keys

# name -> parse(name, max_demand, season)
PROCESSES = dict.fromkeys(changing.NAMES, changing.parse) | {"promotions": promotions.parse}

# Every name that demand can be given by -> the names of the numbers that follow it.
_FORMS: dict[str, tuple[str, ...]] = {
    **{name: prior.parameters for name, prior in priors.PRIORS.items()},
    **FAMILIES,
    **dict.fromkeys(PROCESSES, ()),
}
_ALLOWED = ", ".join(f"{name}:{','.join(numbers)}".rstrip(":") for name, numbers in _FORMS.items())


def parse_demand(
    demand: Any, max_demand: int | None, season: int | None = None, features: Any = None
) -> Demand:
    """The demand process that an env's arguments describe."""
    max_demand = OPTIONS["max_demand"].checked(max_demand)
    season = OPTIONS["season"].checked(season)
    if features is None:
        process = _process(demand, max_demand, season)
    elif not isinstance(demand, str) and own.is_table(demand):
        process = own.parse_table(demand, max_demand, features)
    else:
        raise ValueError(
            "features go beside a demand that is a table, [period, demand]. A function returns "
            f"(table, features), and a History has its own. Got demand {checks.shown(demand)}"
        )
    if season is None:
        return process
    return replace(process, season=season)


def _process(demand: Any, max_demand: int | None, season: int | None) -> Demand:
    if isinstance(demand, History):
        return stretches.parse_history(demand, max_demand)
    if isinstance(demand, str):
        return _from_text(demand, max_demand, season)
    if hasattr(demand, "cdf") and hasattr(demand, "support"):
        if getattr(demand, "numargs", 0):
            raise TypeError("demand must be a frozen SciPy distribution, such as poisson(6)")
        return _fixed(from_scipy(demand, max_demand))
    if callable(demand):
        return own.parse_function(demand, max_demand)
    if not hasattr(demand, "__len__"):
        raise TypeError(
            f"demand must be one of {_ALLOWED}, a list or a table of probabilities, a frozen SciPy "
            f"distribution, a function or a History, got {checks.shown(demand)}"
        )
    if own.is_table(demand):
        return own.parse_table(demand, max_demand)
    return _fixed(from_probabilities(demand, max_demand))


def _from_text(text: str, max_demand: int | None, season: int | None) -> Demand:
    name, parameters = _split(text)
    if name in PROCESSES:
        return PROCESSES[name](name, max_demand, season)
    if name in priors.PRIORS:
        if not all(0 <= each < 1 for each in parameters):
            raise ValueError(f"demand {name} needs a value in [0, 1), got {text!r}")
        if max_demand is None:
            max_demand = priors.DEFAULT_MAX_DEMAND
        label = name  # The floor on regret goes by this, so "Simplex" must become "simplex".
        if parameters:
            label = text
        prior = partial(_with_parameters, priors.PRIORS[name].draw, parameters)
        return Demand(label, max_demand, prior=prior)
    if name:
        return _fixed(from_family(name, parameters, max_demand), text)
    return _fixed(from_probabilities(parameters, max_demand))


def _fixed(pmf: Reals, label: str | None = None) -> Demand:
    return Demand(label or pmf.tolist(), pmf.size - 1, pmf)


def _with_parameters(
    draw: priors.Draw, parameters: list[float], keys: Keys, max_demand: int, beta: float
) -> Reals:
    return draw(keys, max_demand, beta, *parameters)


def _split(text: str) -> tuple[str, list[float]]:
    """`"negbin:6,2"` as a name and its numbers. A bare list of numbers has no name."""
    refusal = (
        f"demand must be one of {_ALLOWED}, or probabilities such as 0.2,0.3,0.5, "
        f"got {checks.shown(text)}"
    )
    name, colon, numbers = (part.strip() for part in text.lower().partition(":"))
    if not colon and name not in _FORMS:
        numbers = name
        name = ""
    parameters = []
    if numbers:
        try:
            parameters = [float(number) for number in numbers.split(",")]
        except ValueError:
            raise ValueError(refusal) from None
    is_bare_list = not name and len(parameters) > 0
    is_known_form = name in _FORMS and len(parameters) == len(_FORMS[name])
    if not (is_bare_list or is_known_form):
        raise ValueError(refusal)
    return name, parameters
