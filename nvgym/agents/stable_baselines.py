"""A user's Stable-Baselines3 model as an agent."""

import base64
import importlib
import io
import json
import pickle
import zipfile
from pathlib import Path
from types import ModuleType
from typing import Any

from nvgym.agents.normalised import Statistics, as_trained, is_unscaled, statistics_beside
from nvgym.inventory.problem import Problem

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


def check_fit(model: Any, problem: Problem) -> None:
    """Refuse a model whose spaces are not the env's."""
    shape = getattr(getattr(model, "observation_space", None), "shape", None)
    actions = getattr(model, "action_space", None)
    expected = problem.observation_space.shape
    if shape not in (None, expected) or (actions is not None and actions != problem.action_space):
        raise ValueError(
            f"it was made for observations of shape {shape} and actions {actions}, and this env "
            f"has {expected} and {problem.action_space}: use the action, max_demand, feedback, "
            "lead_time and other settings that it was trained with"
        )


class ZipMaker:
    """Holds the file's bytes, so that it reaches a worker that has no access to the file."""

    statistics: Statistics | None = None

    def __init__(self, path: Path) -> None:
        self.content = path.read_bytes()
        try:
            with zipfile.ZipFile(io.BytesIO(self.content)) as archive:
                settings = json.loads(archive.read("data"))
            words = " ".join([*settings, settings["policy_class"]["__module__"]])
            self.algorithm = next(each for word, each in _ALGORITHMS.items() if word in words)
        except (zipfile.BadZipFile, KeyError, ValueError, TypeError, StopIteration):
            raise ValueError(
                f"agent {str(path)!r} is not a Stable-Baselines3 model of a known algorithm"
            ) from None
        self._model: Any = None
        if not _trained_unscaled(settings):
            require("stable_baselines3", "a Stable-Baselines3 .zip")
            if statistics := statistics_beside(path):  # Stored runs know a maker by its attributes.
                self.statistics = statistics

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_model": None}

    def __call__(self, problem: Problem, seed: int | None = None) -> Any:
        if self._model is None:
            package, name = self.algorithm
            algorithm = getattr(require(package, "a Stable-Baselines3 .zip"), name)
            try:
                # A saved seed would reset the global generators, and new layers draw from one.
                with require("torch", "it").random.fork_rng(devices=[]):
                    self._model = algorithm.load(io.BytesIO(self.content), device="cpu", seed=None)
            except Exception as error:
                raise ValueError(f"{name} could not load it: {error}") from error
        check_fit(self._model, problem)
        if self.statistics and self.statistics.mean.shape != problem.observation_space.shape:
            raise ValueError("the VecNormalize statistics beside it are those of another env")
        return as_trained(self._model, self.statistics)


def _trained_unscaled(settings: dict[str, Any]) -> bool:
    """Whether the last observation of its training, which a model saves, is the env's own."""
    try:
        return is_unscaled(pickle.loads(base64.b64decode(settings["_last_obs"][":serialized:"])))
    except Exception:  # It has none, or one of another env.
        return False
