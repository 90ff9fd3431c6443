"""A Stable-Baselines3 model that was trained on observations from `VecNormalize`."""

import pickle
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nvgym.inventory.layout import observation_fields
from nvgym.inventory.problem import Problem


class Statistics(NamedTuple):
    mean: NDArray[np.float64]
    deviation: NDArray[np.float64]
    limit: float


class Normalised:
    """Stands for `model`, and scales the env's observations as in training.

    Those that a wrapper has already scaled pass as they are.
    """

    def __init__(self, model: Any, statistics: Statistics | None) -> None:
        self.model, self.statistics = model, statistics

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name == "model":  # Asked while it is being unpickled.
            raise AttributeError(name)
        return getattr(self.model, name)

    def predict(self, observation: Any, *arguments: Any, **keywords: Any) -> Any:
        if is_unscaled(observation):
            if self.statistics is None:
                raise ValueError(
                    "this model was trained on rescaled observations, and the statistics of its "
                    "VecNormalize were not found. Save them beside NAME.zip as "
                    "NAME_vecnormalize.pkl, or pass a model that has them, such as "
                    "PPO.load(path, env=VecNormalize.load(statistics, env))"
                )
            mean, deviation, limit = self.statistics
            scaled = np.clip((observation - mean) / deviation, -limit, limit)
            observation = scaled.astype(np.float32)
        return self.model.predict(observation, *arguments, **keywords)


def is_unscaled(observation: Any) -> bool:
    """Whether the two fields that tell the time agree, as they do when they leave the env."""
    values, fields = np.asarray(observation), observation_fields(Problem())
    elapsed, uncertainty = values[..., fields["elapsed"]], values[..., fields["uncertainty"]]
    return bool(np.allclose(uncertainty**2 * (elapsed * 2.0**24 + 1), 1, atol=1e-3))


def statistics_of(normaliser: Any) -> Statistics | None:
    if normaliser is None or not normaliser.norm_obs:
        return None
    moments = normaliser.obs_rms
    deviation = np.sqrt(moments.var + normaliser.epsilon)
    return Statistics(moments.mean.copy(), deviation, normaliser.clip_obs)


def as_trained(model: Any, saved: Statistics | None = None) -> Any:
    """The model itself, unless it expects scaled observations."""
    if isinstance(model, Normalised) or not hasattr(model, "get_vec_normalize_env"):
        return model
    statistics, last = saved or statistics_of(model.get_vec_normalize_env()), model._last_obs
    if statistics is None and (not isinstance(last, np.ndarray) or is_unscaled(last)):
        return model
    return Normalised(model, statistics)


def statistics_beside(model: Path) -> Statistics | None:
    """From where `CheckpointCallback`, the zoo or the manual of Stable-Baselines3 saves them."""
    folder, names = model.parent, ("vecnormalize.pkl", "vec_normalize.pkl")
    checkpoint = re.sub(r"(\d+_steps)$", r"vecnormalize_\1", model.stem)
    own = [folder / f"{model.stem}{joint}{name}" for joint in "_/" for name in names]
    own += [folder / f"{checkpoint}.pkl"] * (checkpoint != model.stem)
    common = [folder / name for name in names]
    # The zoo keeps them in a folder named after the env, beside the run's best model too.
    zoos = [each.with_name(names[0]) for each in folder.glob("*/args.yml")]
    for files in (own, common, zoos):
        found = [file for file in files if file.is_file()]
        if len(found) > 1:
            raise ValueError(
                f"agent {str(model)!r} has statistics in both {str(found[0])!r} and "
                f"{str(found[1])!r}: keep one"
            )
        if found:
            return _read(found[0])
    return None


def _read(file: Path) -> Statistics | None:
    try:
        return statistics_of(pickle.loads(file.read_bytes()))
    except Exception as error:
        raise ValueError(f"{str(file)!r} is not a saved VecNormalize: {error}") from error
