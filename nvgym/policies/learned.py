"""From a trained network to the agent that plays it."""

from nvgym.agents.base import ONLY_FOR_ONE_ITEM
from nvgym.inventory.problem import Problem
from nvgym.models.setting import AnyProblem
from nvgym.policies.forecasting.agent import Forecaster
from nvgym.policies.forecasting.correction.upgrade import EARLIER_FEATURES
from nvgym.policies.levels.agent import LearnedAgent
from nvgym.policies.mlp import MlpAgent
from nvgym.policies.network import FORECASTING, OBSERVATION, Network


def learned_agent(
    problem: AnyProblem, seed: int | None = None, *, network: Network
) -> LearnedAgent | MlpAgent | Forecaster:
    """The agent that runs this kind of network."""
    if network.features == OBSERVATION:
        return MlpAgent(problem, seed, network=network)
    if not isinstance(problem, Problem):
        raise ValueError(ONLY_FOR_ONE_ITEM.format(title=problem.title))
    if network.features in (FORECASTING, EARLIER_FEATURES):
        return Forecaster(problem, seed, network=network)
    return LearnedAgent(problem, seed, network=network)
