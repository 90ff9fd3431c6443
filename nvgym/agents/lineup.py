"""Which shipped agents suit a problem, and what one that does not suit it overlooks."""

from typing import Any

from nvgym.agents.registry import find_maker
from nvgym.inventory.problem import Problem

FORECASTERS = ("forecast", "adaptive")

_OVERSIGHTS = {
    "lead_time": "ignores the lead time, so it stocks for one period only",
    "fixed_cost": "ignores the fixed cost, so it orders in every period",
    "shelf_life": "ignores expiry: it plans as if stock kept",
}


def fitting_baselines(problem: Problem) -> list[str]:
    """The published policies that were designed for this kind of problem."""
    if problem.fixed_cost > 0:
        return ["s-S", "base-stock"]
    if problem.lead_time > 0 or problem.shelf_life or problem.late_deliveries:
        return ["base-stock", *["capped-base-stock"] * problem.lost_sales]
    if problem.censored:
        with_indicator = ["sa"] * (problem.feedback == "indicator")
        return ["newsvendor", *with_indicator, "kaplan-meier", "bayes", "thompson"]
    if problem.changing_demand:
        return ["newsvendor", "sa", "discounted", "window"]
    return ["newsvendor", "sa", "up-and-down", "bayes"]


def default_agents(problem: Problem, stored: list[str] | None = None) -> list[str]:
    """The fitting baselines, and each of `ppo` and the forecasters that fits.

    A run that was `stored` without the forecasters keeps its own line-up.
    """
    first = [*fitting_baselines(problem), *fitting(["ppo"], problem)]
    return first if stored == first else [*first, *fitting(FORECASTERS, problem)]


def fitting(names: Any, problem: Problem) -> list[str]:
    def fits(name: str) -> bool:
        try:
            find_maker(name)(problem, 0)
        except ValueError:
            return False
        return True

    return [name for name in names if fits(name)]


def oversights(name: str, agent: Any, problem: Problem) -> list[str]:
    """A sentence for each rule of the problem that a shipped agent has never heard of."""
    heeded = getattr(agent, "_plans_for", _OVERSIGHTS)
    ignored = [rule for rule in _OVERSIGHTS if getattr(problem, rule) and rule not in heeded]
    return [f"{name} {_OVERSIGHTS[rule]}." for rule in ignored]
