"""A user's Stable-Baselines3 model as an agent."""

import base64
import importlib
import io
import json
import pickle
import zipfile
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from nvgym.agents.foreign.normalised import (
    EndOfTraining,
    Normalised,
    Statistics,
    as_trained,
    statistics_beside,
    training_of,
)
from nvgym.inventory.problem import Problem
from nvgym.models.setting import AnyProblem

INSTALL_HINT = 'in your clone of nvgym, run: pip install ".[train]"'

# A word that only one algorithm's saved settings have -> its package and class.
_ALGORITHMS = {
    "sb3_contrib.common.recurrent": ("sb3_contrib", "RecurrentPPO"),
    "sb3_contrib.qrdqn": ("sb3_contrib", "QRDQN"),
    "sb3_contrib.common.maskable": ("sb3_contrib", "MaskablePPO"),
    "sb3_contrib.tqc": ("sb3_contrib", "TQC"),
    "sb3_contrib.crossq": ("sb3_contrib", "CrossQ"),
    "target_policy_noise": ("stable_baselines3", "TD3"),  # DDPG is a case of it.
    "target_entropy": ("stable_baselines3", "SAC"),
    "cg_max_steps": ("sb3_contrib", "TRPO"),
    "exploration_fraction": ("stable_baselines3", "DQN"),
    "clip_range": ("stable_baselines3", "PPO"),
    "gae_lambda": ("stable_baselines3", "A2C"),
}


def require(package: str, purpose: str) -> ModuleType:
    """Import a package of the `train` extra, or say how to install it."""
    try:
        return importlib.import_module(package)
    except ImportError as error:
        raise ValueError(
            f"{purpose} needs {package.replace('_', '-')} from the train extra; {INSTALL_HINT}"
        ) from error


def is_model(agent: Any) -> bool:
    """Whether it is a model of Stable-Baselines3, which need not be installed."""
    return hasattr(agent, "policy_class") and not isinstance(agent, type)


def check_fit(model: Any, problem: AnyProblem, observations: Any = None) -> None:
    """Refuse a model whose spaces are not the env's. A wrapper may change the `observations`."""
    shape = getattr(getattr(model, "observation_space", None), "shape", None)
    actions = getattr(model, "action_space", None)
    if observations is None:
        observations = problem.observation_space
    expected = observations.shape
    if shape not in (None, expected) or (actions is not None and actions != problem.action_space):
        raise ValueError(
            f"it was made for observations of shape {shape} and actions {actions}, and this env "
            f"has {expected} and {problem.action_space}: use the action, max_demand, feedback, "
            "lead_time and other settings that it was trained with. nvgym.as_agent(model, "
            "action=..., wrap=...) gives one model a kind of action or a wrapper of its own"
        )


def doubts(
    agent: Any, problem: AnyProblem, knows_action: bool = False, knows_wrap: bool = False
) -> list[str]:
    """What had to be assumed about a model, since it does not save that."""
    if not is_model(agent):
        return []
    found = []
    other = _kind_with_the_same_space(problem)
    if other and not knows_action:
        found.append(
            f"is assumed to have been trained with action={problem.action!r}. If it was "
            f"{other!r}, pass nvgym.as_agent(model, action={other!r}) or --action {other}"
        )
    if not knows_wrap and not isinstance(agent, Normalised) and training_of(agent).altered:
        found.append(
            "was trained on observations that a wrapper had changed. To play it through that "
            "wrapper, pass nvgym.as_agent(model, wrap=...)"
        )
    return found


def _kind_with_the_same_space(problem: AnyProblem) -> str | None:
    """The other kind of action, if a model's space does not tell it from the problem's own."""
    if not isinstance(problem, Problem):
        return None
    other = "order"
    if problem.action == "order":
        other = "target"
    if replace(problem, action=other).action_space == problem.action_space:
        return other
    return None


class ZipMaker:
    """Holds the file's bytes, so that it reaches a worker that has no access to the file."""

    statistics: Statistics | None = None

    def __init__(self, path: Path) -> None:
        self.content = path.read_bytes()
        try:
            with zipfile.ZipFile(io.BytesIO(self.content)) as archive:
                settings = json.loads(archive.read("data"))
            self.algorithm = _algorithm_of(settings)
        except (zipfile.BadZipFile, KeyError, ValueError, TypeError):
            raise ValueError(
                f"agent {str(path)!r} is not a Stable-Baselines3 model of a known algorithm"
            ) from None
        self._model: Any = None
        if _training_in(settings).may_be_normalised:
            require("stable_baselines3", "a Stable-Baselines3 .zip")
            self.statistics = statistics_beside(path)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_model": None}

    def load(self) -> Any:
        """The model, with the scaling that it was trained under."""
        if self._model is None:
            package, name = self.algorithm
            algorithm = getattr(require(package, "a Stable-Baselines3 .zip"), name)
            try:
                # A saved seed would reset the global generators, and new layers draw from one.
                with require("torch", "it").random.fork_rng(devices=[]):
                    self._model = algorithm.load(io.BytesIO(self.content), device="cpu", seed=None)
            except Exception as error:
                raise ValueError(f"{name} could not load it: {error}") from error
        if self.statistics and self.statistics.mean.shape != _unscaled_shape(self._model):
            raise ValueError("the VecNormalize statistics beside it are those of another env")
        return as_trained(self._model, self.statistics)


def _algorithm_of(settings: dict[str, Any]) -> tuple[str, str]:
    words = " ".join([*settings, settings["policy_class"]["__module__"]])
    for word, algorithm in _ALGORITHMS.items():
        if word in words:
            return algorithm
    raise ValueError("it has no known algorithm")


def _unscaled_shape(model: Any) -> tuple[int, ...]:
    """That of an observation as it reached `VecNormalize`. A frame stack may have come after."""
    return np.shape(training_of(model).original)[1:]


def _training_in(settings: dict[str, Any]) -> EndOfTraining:
    def saved(name: str) -> Any:
        try:
            return pickle.loads(base64.b64decode(settings[name][":serialized:"]))
        except Exception:  # It has none.
            return None

    return EndOfTraining(saved("_last_obs"), saved("_last_original_obs"), "buffer_size" in settings)
