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
    """The agent with the weights that were trained for this kind of problem."""
    network = _shipped(_weights_for(problem))
    if problem.shelf_life:  # It knows one instance by heart, and would mislead in any other.
        settings = [name for name in vars(problem) if name not in ("action", "initial_inventory")]
        network.check_same(problem, settings)
    return learned_agent(problem, seed, network=network)


def _weights_for(problem: Problem) -> str:
    if problem.shelf_life:
        return "ppo-perishable"
    if problem.fixed_cost > 0:
        return "ppo-fixed-cost"
    if problem.lead_time > 0 and problem.lost_sales:
        return "ppo-lost-sales"
    if problem.lead_time > 0:
        return "ppo-lead-time"
    if problem.censored:
        return "ppo-censored"
    return "ppo"


def generalist(problem: Problem, seed: int | None = None) -> LearnedAgent:
    """The agent that was trained on a broad prior, for demand of unknown scale and shape."""
    agent = LearnedAgent(problem, seed, network=_shipped("generalist"))
    agent.handles = frozenset({"changing_demand"})  # Some of its training episodes drifted.
    return agent
