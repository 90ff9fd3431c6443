"""Which shipped agents suit a problem."""

from collections.abc import Iterable

from nvgym.agents.registry import find_maker
from nvgym.inventory.problem import Problem
from nvgym.models.setting import AnyProblem

FORECASTERS = ("forecast", "adaptive")


def fitting_baselines(problem: AnyProblem) -> list[str]:
    """The published policies that were designed for this kind of problem."""
    if not isinstance(problem, Problem):
        return fitting(["newsvendor", "bayes", "capped-dual-index"], problem)
    names = _for_the_rules(problem)
    if problem.feature_count > 0 and not problem.censored:
        names.append("linear")
    return names


def _for_the_rules(problem: Problem) -> list[str]:
    if problem.fixed_cost > 0:
        return ["s-S", "base-stock"]
    if problem.protection_interval > 1 or problem.shelf_life or problem.late_deliveries:
        if problem.lost_sales:
            return ["base-stock", "capped-base-stock"]
        return ["base-stock"]
    if problem.feedback == "indicator":
        return ["newsvendor", "sa", "kaplan-meier", "bayes", "thompson"]
    if problem.feedback == "sales":
        return ["newsvendor", "kaplan-meier", "bayes", "thompson"]
    if problem.changing_demand:
        return ["newsvendor", "sa", "discounted", "window"]
    return ["newsvendor", "sa", "up-and-down", "bayes"]


def default_agents(problem: AnyProblem, stored: list[str] | None = None) -> list[str]:
    """The fitting baselines, and each of `ppo` and the forecasters that fits.

    A run that was `stored` without the forecasters keeps its own line-up.
    """
    names = fitting_baselines(problem)
    if not isinstance(problem, Problem):
        return names
    if problem.feature_count == 0 and problem.review_period == 1:
        names += fitting(["ppo"], problem)
    if stored == names:
        return names
    return names + fitting(FORECASTERS, problem)


def fitting(names: Iterable[str], problem: AnyProblem) -> list[str]:
    """Those of these agents that do not refuse the problem."""
    return [name for name in names if _fits(name, problem)]


def _fits(name: str, problem: AnyProblem) -> bool:
    try:
        find_maker(name)(problem, 0)
    except ValueError:
        return False
    return True
