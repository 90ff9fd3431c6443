"""Named suites of settings and seeds. A released one never changes: it gets a new version."""

import os
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.agents.lineup import FORECASTERS
from nvgym.agents.registry import find_maker, name_agents, own_problem, seeds_of
from nvgym.benchmarks.base import Benchmark, tabled
from nvgym.evaluation import published
from nvgym.evaluation.compare import compare, plan_study, run_comparison
from nvgym.evaluation.comparison import Comparison
from nvgym.evaluation.plan import Study
from nvgym.inventory.problem import costs_at
from nvgym.setting import Setting, parse_setting
from nvgym.storage.files import as_folder

SEED = 15100646  # Far from the small seeds that people train and tune with.
REWARD = "expected_regret"
LEARNED = ("ppo", "generalist")


@dataclass(frozen=True)
class Cell:
    env: dict[str, Any]
    horizon: int
    units: int  # Distributions with one path each or, for a fixed distribution, paths.
    baselines: tuple[str, ...]


@dataclass(frozen=True)
class PublishedCell(Cell):
    """Regret is against a given cost of a period, so no benchmark has to be solved.

    It has no baselines, as the published figures take their place.
    """

    reference: str
    reference_cost: float
    periods: tuple[int, ...]
    profits: dict[str, tuple[float, ...]] | None = None  # Of the published methods.

    def study(self, seed: int, **changes: Any) -> Study:
        study = plan_study(self.horizon, self.units, 1, seed, REWARD, self.env | changes)
        ours = study.setting
        setting = _AgainstCost(ours.problem, ours.demand, None, self.reference, self.reference_cost)
        periods = tuple(sorted({*study.periods, *self.periods}))
        return replace(study, setting=setting, periods=periods, keeps_accounts=True)


@dataclass(frozen=True, eq=False)
class _AgainstCost(Setting):
    reference: str = ""
    cost: float = 0.0
    has_oracle = False

    @cached_property
    def benchmark(self) -> Benchmark:
        return Benchmark(self.reference, tabled(self.cost, np.zeros(0, np.int32)))


_BETAS = (0.1, 0.5, 0.9)
_OBSERVED = ("newsvendor", "sa", "up-and-down", "bayes", "discounted", "fixed", "random")
_CENSORED = ("newsvendor", "kaplan-meier", "bayes", "thompson")
_POISSON = {"demand": "poisson:5", "lost_sales": True, "lead_time": 2}

_STANDARD_V1 = {
    **{
        f"simplex-b{beta}-T{horizon}": Cell(costs_at(beta), horizon, units, _OBSERVED)
        for beta in _BETAS
        for horizon, units in ((100, 4000), (1000, 2000), (10_000, 500))
    },
    **{
        f"mixed-b{beta}-T1000": Cell(costs_at(beta) | {"demand": "mixed"}, 1000, 8000, _OBSERVED)
        for beta in _BETAS
    },
    **{
        f"censored-b{beta}-T200": Cell(costs_at(beta) | {"feedback": "sales"}, 200, 8000, _CENSORED)
        for beta in (0.5, 0.9)
    },
    "lead-time": Cell(costs_at(0.9) | {"lead_time": 2}, 200, 4000, ("base-stock", "base-stock:21")),
    "fixed-cost": Cell(costs_at(0.9) | {"fixed_cost": 64.0}, 200, 32_000, ("s-S", "s-S:21")),
    "lost-sales": Cell(costs_at(0.9) | _POISSON, 5000, 200, ("base-stock", "capped-base-stock")),
}
_SMOKE_V1 = {
    "simplex-b0.5-T100": Cell(costs_at(0.5), 100, 200, ("newsvendor", "bayes")),
    "censored-b0.9-T200": Cell(costs_at(0.9) | {"feedback": "sales"}, 200, 100, ("bayes",)),
}

_FOLLOWING = ("newsvendor", "sa", "discounted", "window")
_PLANNING = ("base-stock", "capped-base-stock")
_LOST = {"lost_sales": True, "lead_time": 2}
_CHANGING_V1 = {
    **{
        f"{name}-b{beta}": Cell(costs_at(beta) | {"demand": name}, 365, 2000, _FOLLOWING)
        for name in ("seasonal", "drift", "shifts", "trend", "changing")
        for beta in (0.5, 0.9)
    },
    "changing-lost-sales": Cell(
        costs_at(0.9) | {"demand": "changing"} | _LOST, 365, 500, _PLANNING
    ),
}

# The four instances of Temizöz et al. (2025).
_PERISHABLE = {"demand": "poisson:4", "shelf_life": 3, "holding_cost": 0.0}
_PERISHABLE |= {"shortage_cost": 100.0, "waste_cost": 100.0}
_LATE = costs_at(0.9) | {"demand": "poisson:5", "lead_time": 2}
_SUPPLY_V1 = {
    **{
        f"{issue}-L{lead}": Cell(
            _PERISHABLE | {"issue": issue, "lead_time": lead}, 1000, 200, _PLANNING
        )
        for issue in ("fifo", "lifo")
        for lead in (0, 1)
    },
    "late": Cell(_LATE | {"actual_lead_time": "1:0.2,2:0.3,3:0.3,4:0.2"}, 1000, 200, _PLANNING[:1]),
    "late-or-lost": Cell(
        _LATE | _LOST | {"actual_lead_time": "1:0.25,2:0.25,3:0.25"}, 1000, 200, _PLANNING
    ),
}

_PUBLISHED_V1: dict[str, Cell] = {
    **{
        f"zipkin-{demand.partition(':')[0]}-b{b}-L{lead}": PublishedCell(
            {"demand": demand, "holding_cost": 1.0, "shortage_cost": b}
            | {"lost_sales": True, "lead_time": lead},
            *(1000, 480, ()),
            *("best published cost", cost, published.ZIPKIN_PERIODS),
        )
        for (demand, b), costs in published.ZIPKIN_COSTS.items()
        for lead, cost in zip(published.ZIPKIN_LEAD_TIMES, costs, strict=True)
    },
    **{
        f"online-{demand.partition(':')[0]}-b{b}-L{lead}": PublishedCell(
            {"demand": demand, "holding_cost": 1.0, "shortage_cost": b}
            | {"feedback": "indicator", "lead_time": lead},
            *(2000, 960, ()),
            *("policy that never orders", b * 10.0, published.ONLINE_PERIODS),  # The mean is 10.
            dict(zip(published.ONLINE_METHODS, profits, strict=True)),
        )
        for (demand, b, lead), profits in published.ONLINE_PROFITS.items()
    },
}

_SHOP: dict[str, dict[str, Any]] = {
    "": {},
    "-lead-time": {"lead_time": 2},
    "-shelf-life": {"shelf_life": 3, "waste_cost": 4.0},
    "-weekly": {"review_period": 7},
}
_RETAIL_V1 = {
    f"{demand}-sales{name}": Cell(
        costs_at(0.9) | {"demand": demand, "feedback": "sales"} | rules,
        *(365, 480 if rules else 1920),
        ("base-stock" if rules else "kaplan-meier",),
    )
    for demand in ("changing", "promotions")
    for name, rules in _SHOP.items()
}

SUITES = {
    "standard-v1": _STANDARD_V1,
    "smoke-v1": _SMOKE_V1,
    "changing-v1": _CHANGING_V1,
    "supply-v1": _SUPPLY_V1,
    "published-v1": _PUBLISHED_V1,
    "retail-v1": _RETAIL_V1,
}
_OWN_AGENTS = {"standard-v1": LEARNED, "smoke-v1": LEARNED, "supply-v1": ("ppo", *FORECASTERS)}


def versioned(suite: str) -> str:
    """The suite's full name. Without a version, it is the first, so that it too never changes."""
    short = [name.removesuffix("-v1") for name in SUITES]
    checks.one_of("suite", suite, [*short, *SUITES])
    return suite if suite in SUITES else f"{suite}-v1"


def compare_suite(
    suite: str = "standard",
    agents: Any = None,
    *,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    cluster: Any = None,
) -> dict[str, Comparison]:
    """`compare` in each cell of a suite, beside the cell's baselines.

    An agent plays the cells that it fits, and a cell that none fits is left out.

    Args:
        suite: "standard", "changing", "supply", "retail", "published" or "smoke", perhaps with a
            version: "standard-v1".
        agents: as for `compare`. Left out, they are the shipped agents that were made for it.
        workers, cluster: as for `compare`.
        out: gets a folder for each cell.
    """
    if agents is None:
        agents = _OWN_AGENTS.get(versioned(suite), FORECASTERS)
    cells, named = SUITES[versioned(suite)], name_agents(agents)
    makers = {name: find_maker((seeds_of(agent) or [agent])[0]) for name, agent in named.items()}
    folder = None if out is None else as_folder("out", out)
    players: dict[str, dict[str, Any]] = {name: {} for name in cells}
    for agent, maker in makers.items():
        refusals = []
        for name, cell in cells.items():
            try:
                maker(own_problem(maker, parse_setting(**cell.env).problem), 0)
                players[name][agent] = named[agent]
            except ValueError as error:
                refusals.append(error)
        if len(refusals) == len(cells):
            raise ValueError(f"agent {agent!r} fits no cell of the suite: {refusals[0]}")
    run: dict[str, Any] = {"workers": workers, "cluster": cluster}
    return {
        name: compare_cell(
            versioned(suite),
            name,
            {each: each for each in cell.baselines} | players[name],
            out=folder and folder / name,
            **run,
        )
        for name, cell in cells.items()
        if players[name]
    }


def compare_cell(
    suite: str,
    name: str,
    agents: Any,
    workers: int | None = None,
    out: Any = None,
    cluster: Any = None,
) -> Comparison:
    cell = SUITES[suite][name]
    if isinstance(cell, PublishedCell):  # With a seed for each, the cells' errors average out.
        study_for = cache(partial(cell.study, SEED + list(SUITES[suite]).index(name)))
        return run_comparison(agents, study_for, REWARD, workers, out, cluster)
    sizes: dict[str, Any] = {
        "horizon": cell.horizon,
        "distributions": cell.units,
        "paths": 1,
        "seed": SEED,
    }
    return compare(agents, workers=workers, out=out, cluster=cluster, **sizes | cell.env)
