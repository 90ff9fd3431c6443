"""The agents that run when none are named."""

from nvgym.agents.registry import find_maker
from nvgym.inventory.problem import Problem


def fitting_baselines(problem: Problem) -> list[str]:
    """The published policies that were designed for this kind of problem."""
    if problem.fixed_cost > 0:
        return ["s-S", "base-stock"]
    if problem.lead_time > 0:
        return ["base-stock", *["capped-base-stock"] * problem.lost_sales]
    if problem.censored:
        with_indicator = ["sa"] * (problem.feedback == "indicator")
        return ["newsvendor", *with_indicator, "kaplan-meier", "bayes", "thompson"]
    return ["newsvendor", "sa", "up-and-down", "bayes"]


def default_agents(problem: Problem, stored: list[str] | None = None) -> list[str]:
    """The fitting baselines, and `ppo` where one is shipped for the problem."""
    try:
        find_maker("ppo")(problem, 0)
    except ValueError:
        return fitting_baselines(problem)
    return [*fitting_baselines(problem), "ppo"]
