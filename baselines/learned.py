"""The shipped learned agents. Each folder of `weights/` was written by `nvgym train`."""

from functools import cache
from pathlib import Path

from nvgym.inventory.problem import Problem
from nvgym.policies.learned import learned_agent
from nvgym.policies.levels.agent import LearnedAgent
from nvgym.policies.network import Network
from nvgym.policies.saved import load_network


@cache
def _shipped(name: str) -> Network:
    return load_network(Path(__file__).parent / "weights" / name)


def ppo(problem: Problem, seed: int | None = None) -> object:
    """The weights that were trained for this kind of problem."""
    if problem.shelf_life:
        name = "ppo-perishable"  # It knows one instance by heart, and would mislead in any other.
        free = ("action", "initial_inventory")
        _shipped(name).check_same(problem, [each for each in vars(problem) if each not in free])
    elif problem.fixed_cost > 0:
        name = "ppo-fixed-cost"
    elif problem.lead_time > 0:
        name = "ppo-lost-sales" if problem.lost_sales else "ppo-lead-time"
    else:
        name = "ppo-censored" if problem.censored else "ppo"
    return learned_agent(problem, seed, network=_shipped(name))


def generalist(problem: Problem, seed: int | None = None) -> LearnedAgent:
    """Trained on a broad prior, for demand whose scale and shape are unknown."""
    agent = LearnedAgent(problem, seed, network=_shipped("generalist"))
    agent.handles = frozenset({"changing_demand"})  # Some of its training episodes drifted.
    return agent
