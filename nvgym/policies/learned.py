"""From a trained network to the agent that plays it."""

from nvgym.inventory.problem import Problem
from nvgym.policies.forecasting.agent import Forecaster
from nvgym.policies.levels.agent import LearnedAgent
from nvgym.policies.mlp import MlpAgent
from nvgym.policies.network import FORECASTING, OBSERVATION, Network


def learned_agent(
    problem: Problem, seed: int | None = None, *, network: Network
) -> LearnedAgent | MlpAgent | Forecaster:
    """The agent that runs this kind of network."""
    if network.features == FORECASTING:
        return Forecaster(problem, seed, network=network)
    kind = MlpAgent if network.features == OBSERVATION else LearnedAgent
    return kind(problem, seed, network=network)
