"""The masks of allowed actions, for a model such as `MaskablePPO` that needs them."""

import inspect
from typing import Any

import numpy as np

from nvgym.agents.foreign.normalised import StandIn

KEYWORD = "action_masks"  # Also the name of the env's method that gives them.
MISSING = (
    "was trained with masks of actions and gets none here, so it may play actions that it never "
    "could in training. Give it the wrapper that makes them: nvgym.as_agent(model, wrap=...)"
)


def takes_masks(agent: Any) -> bool:
    """Whether the agent's `predict` has a parameter for them."""
    while isinstance(agent, StandIn):
        agent = agent.model
    return KEYWORD in inspect.signature(agent.predict).parameters


def has_masks(env: Any) -> bool:
    """Whether a single or a vector env, or a wrapper of it, gives masks."""
    if hasattr(env, "has_wrapper_attr"):
        return env.has_wrapper_attr(KEYWORD)
    return hasattr(env, "env_method") and env.has_attr(KEYWORD)


def masks_of(env: Any) -> Any:
    """The env's masks for the coming period: one, or one for each lane of a `VecEnv`."""
    if hasattr(env, "env_method"):
        return np.stack(env.env_method(KEYWORD))
    return env.get_wrapper_attr(KEYWORD)()


def with_masks_of(env: Any, agent: Any) -> Any:
    """The agent, so that it asks this env for its masks if both have any use for them."""
    if has_masks(env) and takes_masks(agent):
        return _Masked(agent, env)
    return agent


class _Masked(StandIn):
    """Stands for `model`, and fills in the env's masks where the caller gives none."""

    def __init__(self, model: Any, env: Any) -> None:
        self.model = model
        self._masking_env = env

    def predict(self, observation: Any, *arguments: Any, **keywords: Any) -> Any:
        if keywords.get(KEYWORD) is None:
            keywords[KEYWORD] = masks_of(self._masking_env)
        return self.model.predict(observation, *arguments, **keywords)
