"""Which shipped agents suit a problem, and what one that does not suit it overlooks."""

from typing import Any

from nvgym import checks
from nvgym.agents.foreign.stable_baselines import doubts
from nvgym.agents.registry import find_maker
from nvgym.inventory.problem import Problem, variations

FORECASTERS = ("forecast", "adaptive")

_OVERSIGHTS = {
    "lead_time": "ignores the lead time, so it stocks for one period only",
    "fixed_cost": "ignores the fixed cost, so it orders in every period",
    "shelf_life": "ignores expiry: it plans as if stock kept",
    "late_deliveries": "ignores late deliveries: it counts on every order as promised",
    "review_period": "ignores the review period: it plans as if it could order in every period",
    "changing_demand": "ignores changing demand: it plans as if the distribution stayed the same",
    "feature_count": "ignores the features, so it does not see their effect coming",
}
# These need no planning of their own, or count as part of the shelf life.
_IMPLIED = {"lost_sales", "issue", "waste_cost"}


def fitting_baselines(problem: Problem) -> list[str]:
    """The published policies that were designed for this kind of problem."""
    reads_features = problem.feature_count > 0 and not problem.censored
    return [*_for_the_rules(problem), *["linear"] * reads_features]


def _for_the_rules(problem: Problem) -> list[str]:
    if problem.fixed_cost > 0:
        return ["s-S", "base-stock"]
    if problem.protection_interval > 1 or problem.shelf_life or problem.late_deliveries:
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
    learned = [] if problem.feature_count or problem.review_period > 1 else ["ppo"]
    first = [*fitting_baselines(problem), *fitting(learned, problem)]
    return first if stored == first else [*first, *fitting(FORECASTERS, problem)]


def fitting(names: Any, problem: Problem) -> list[str]:
    def fits(name: str) -> bool:
        try:
            find_maker(name)(problem, 0)
        except ValueError:
            return False
        return True

    return [name for name in names if fits(name)]


def overlooked(agent: Any, problem: Problem) -> list[str]:
    """The options of the problem that are not among those that the agent says it `handles`."""
    if (handles := getattr(agent, "handles", None)) is None:
        return []
    if not isinstance(handles, set | frozenset | tuple | list):
        raise TypeError(f"handles must be a set of option names, got {checks.shown(handles)}")
    ignored = variations(problem) - _IMPLIED - set(handles)
    return [name for name in vars(problem) if name in ignored]


def oversights(name: str, agent: Any, problem: Problem) -> list[str]:
    """A sentence for each option that the agent overlooks, and for each doubt about its fit."""
    ignored = [_OVERSIGHTS.get(each, f"ignores {each}") for each in overlooked(agent, problem)]
    remarks = getattr(agent, "_remarks", None) or doubts(agent, problem)
    return [f"{name} {each}." for each in (*ignored, *remarks)]
