"""The cells of each suite. A released suite never changes: it gets a new version."""

from dataclasses import dataclass, field
from typing import Any

from nvgym.evaluation import published
from nvgym.inventory.problem import costs_at


@dataclass(frozen=True)
class Cell:
    """One comparison of a suite."""

    env: dict[str, Any]
    horizon: int
    units: int  # Distributions with one path each or, for a fixed distribution, paths.
    baselines: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class PublishedCell(Cell):
    """Regret is against a given cost of a period, so no benchmark has to be solved.

    It has no baselines, as the published figures take their place.
    """

    reference: str
    reference_cost: float
    periods: tuple[int, ...]
    profits: dict[str, tuple[float, ...]] | None = None  # Of the published methods.


@dataclass(frozen=True, kw_only=True)
class NetworkCell(Cell):
    """A published case of a supply network. Its figures are in our measures."""

    optimal_cost: float
    gaps: dict[str, float] = field(default_factory=dict)  # Of published methods, in percent.


Cells = dict[str, Cell]

_PLANNERS = ("base-stock", "capped-base-stock")
_LOST_SALES = {"lost_sales": True, "lead_time": 2}


def _standard_v1() -> Cells:
    observed = ("newsvendor", "sa", "up-and-down", "bayes", "discounted", "fixed", "random")
    censored = ("newsvendor", "kaplan-meier", "bayes", "thompson")
    cells = {}
    for beta in (0.1, 0.5, 0.9):
        for horizon, units in ((100, 4000), (1000, 2000), (10_000, 500)):
            cells[f"simplex-b{beta}-T{horizon}"] = Cell(costs_at(beta), horizon, units, observed)
    for beta in (0.1, 0.5, 0.9):
        env = costs_at(beta) | {"demand": "mixed"}
        cells[f"mixed-b{beta}-T1000"] = Cell(env, 1000, 8000, observed)
    for beta in (0.5, 0.9):
        env = costs_at(beta) | {"feedback": "sales"}
        cells[f"censored-b{beta}-T200"] = Cell(env, 200, 8000, censored)
    costs = costs_at(0.9)
    cells["lead-time"] = Cell(costs | {"lead_time": 2}, 200, 4000, ("base-stock", "base-stock:21"))
    cells["fixed-cost"] = Cell(costs | {"fixed_cost": 64.0}, 200, 32_000, ("s-S", "s-S:21"))
    cells["lost-sales"] = Cell(costs | {"demand": "poisson:5"} | _LOST_SALES, 5000, 200, _PLANNERS)
    return cells


def _smoke_v1() -> Cells:
    return {
        "simplex-b0.5-T100": Cell(costs_at(0.5), 100, 200, ("newsvendor", "bayes")),
        "censored-b0.9-T200": Cell(costs_at(0.9) | {"feedback": "sales"}, 200, 100, ("bayes",)),
    }


def _changing_v1() -> Cells:
    followers = ("newsvendor", "sa", "discounted", "window")
    cells = {}
    for demand in ("seasonal", "drift", "shifts", "trend", "changing"):
        for beta in (0.5, 0.9):
            env = costs_at(beta) | {"demand": demand}
            cells[f"{demand}-b{beta}"] = Cell(env, 365, 2000, followers)
    env = costs_at(0.9) | {"demand": "changing"} | _LOST_SALES
    cells["changing-lost-sales"] = Cell(env, 365, 500, _PLANNERS)
    return cells


def _supply_v1() -> Cells:
    # The four instances of Temizöz et al. (2025).
    perishable = {
        "demand": "poisson:4",
        "shelf_life": 3,
        "holding_cost": 0.0,
        "shortage_cost": 100.0,
        "waste_cost": 100.0,
    }
    cells = {}
    for issue in ("fifo", "lifo"):
        for lead_time in (0, 1):
            env = perishable | {"issue": issue, "lead_time": lead_time}
            cells[f"{issue}-L{lead_time}"] = Cell(env, 1000, 200, _PLANNERS)
    promised = costs_at(0.9) | {"demand": "poisson:5", "lead_time": 2}
    late = promised | {"actual_lead_time": "1:0.2,2:0.3,3:0.3,4:0.2"}
    late_or_lost = promised | _LOST_SALES | {"actual_lead_time": "1:0.25,2:0.25,3:0.25"}
    cells["late"] = Cell(late, 1000, 200, ("base-stock",))
    cells["late-or-lost"] = Cell(late_or_lost, 1000, 200, _PLANNERS)
    return cells


def _published_v1() -> Cells:
    cells: Cells = {}
    for (demand, b), costs in published.ZIPKIN_COSTS.items():
        family, _, _ = demand.partition(":")
        env = {"demand": demand, "holding_cost": 1.0, "shortage_cost": b, "lost_sales": True}
        for lead_time, cost in zip(published.ZIPKIN_LEAD_TIMES, costs, strict=True):
            cells[f"zipkin-{family}-b{b}-L{lead_time}"] = PublishedCell(
                env | {"lead_time": lead_time},
                horizon=1000,
                units=480,
                reference="best published cost",
                reference_cost=cost,
                periods=published.ZIPKIN_PERIODS,
            )
    for (demand, b, lead_time), profits in published.ONLINE_PROFITS.items():
        family, _, mean = demand.partition(":")
        env = {"demand": demand, "holding_cost": 1.0, "shortage_cost": b, "feedback": "indicator"}
        cells[f"online-{family}-b{b}-L{lead_time}"] = PublishedCell(
            env | {"lead_time": lead_time},
            horizon=2000,
            units=960,
            reference="policy that never orders",
            reference_cost=b * float(mean),
            periods=published.ONLINE_PERIODS,
            profits=dict(zip(published.ONLINE_METHODS, profits, strict=True)),
        )
    return cells


def _retail_v1() -> Cells:
    shops: dict[str, dict[str, Any]] = {
        "lead-time": {"lead_time": 2},
        "shelf-life": {"shelf_life": 3, "waste_cost": 4.0},
        "weekly": {"review_period": 7},
    }
    cells = {}
    for demand in ("changing", "promotions"):
        env = costs_at(0.9) | {"demand": demand, "feedback": "sales"}
        cells[f"{demand}-sales"] = Cell(env, 365, 1920, ("kaplan-meier",))
        for name, rules in shops.items():
            cells[f"{demand}-sales-{name}"] = Cell(env | rules, 365, 480, ("base-stock",))
    return cells


def _networks_v1() -> Cells:
    for_chains = ("newsvendor", "bayes")
    for_suppliers = (*for_chains, "capped-dual-index")
    cells: Cells = {
        "serial": Cell({"model": "serial"}, 100, 1000, for_chains),
        "two-suppliers": Cell({"model": "two-suppliers"}, 100, 1000, for_suppliers),
    }
    for number, chain in published.CHAIN_CASES.items():
        env = {
            "model": "serial",
            "demand": f"poisson:{published.CHAIN_MEAN_DEMAND}",
            "holding_cost": chain.holding_cost,
            "lead_time": published.CHAIN_LEAD_TIMES,
            "shortage_cost": chain.shortage_cost,
        }
        in_continuous_time = published.CHAIN_MEAN_DEMAND * chain.holding_cost[1]
        optimal_cost = round(chain.optimal_cost - in_continuous_time, 3)
        cell = NetworkCell(env, 1000, 100, for_chains, optimal_cost=optimal_cost)
        cells[f"serial-shang-song-{number}"] = cell
    for case in published.SUPPLIERS_CASES:
        env = {"model": "two-suppliers", "lead_time": case.lead_time, "premium": case.premium}
        with_purchases = case.optimal_cost + published.SUPPLIERS_PURCHASES
        gaps = {
            "capped dual index, told": 100 * (case.capped_dual_index_cost / case.optimal_cost - 1),
            "A3C": case.a3c_gap_percent * with_purchases / case.optimal_cost,
        }
        cells[f"two-suppliers-L{case.lead_time}-c{case.premium:g}"] = NetworkCell(
            env | published.SUPPLIERS_ENV,
            horizon=1000,
            units=100,
            baselines=for_suppliers,
            optimal_cost=case.optimal_cost,
            gaps=gaps,
        )
    return cells


SUITES = {
    "standard-v1": _standard_v1(),
    "smoke-v1": _smoke_v1(),
    "changing-v1": _changing_v1(),
    "supply-v1": _supply_v1(),
    "published-v1": _published_v1(),
    "retail-v1": _retail_v1(),
    "networks-v1": _networks_v1(),
}
