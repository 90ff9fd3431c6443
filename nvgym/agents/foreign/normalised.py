"""A Stable-Baselines3 model that was trained on observations from `VecNormalize`.

Whether it was is settled once, from its env or from what it saved of its training. The
observations that it is given later decide nothing.
"""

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


class EndOfTraining(NamedTuple):
    """What a model keeps of the end of its training."""

    last: Any  # The last observation, as the model saw it.
    original: Any  # One from before `VecNormalize`. An off-policy model keeps one without it too.
    off_policy: bool

    @property
    def altered(self) -> bool:
        """Whether anything changed the env's observations on their way to the model."""
        return isinstance(self.last, np.ndarray) and not _is_the_envs_own(self.last)

    @property
    def may_be_normalised(self) -> bool:
        return self.altered and self.original is not None

    @property
    def normalised(self) -> bool:
        return self.may_be_normalised and (not self.off_policy or _is_the_envs_own(self.original))


def training_of(model: Any) -> EndOfTraining:
    last, original = (getattr(model, name, None) for name in ("_last_obs", "_last_original_obs"))
    return EndOfTraining(last, original, hasattr(model, "buffer_size"))


class Normalised:
    """Stands for `model`, and scales every observation as in training."""

    def __init__(self, model: Any, statistics: Statistics | None) -> None:
        self.model, self.statistics = model, statistics

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name == "model":  # Asked while it is being unpickled.
            raise AttributeError(name)
        return getattr(self.model, name)

    def predict(self, observation: Any, *arguments: Any, **keywords: Any) -> Any:
        if self.statistics is None:
            raise ValueError(
                "this model was trained on rescaled observations, and the statistics of its "
                "VecNormalize were not found. Save them beside NAME.zip as "
                "NAME_vecnormalize.pkl, or pass a model that has them, such as "
                "PPO.load(path, env=VecNormalize.load(statistics, env))"
            )
        mean, deviation, limit = self.statistics
        scaled = np.clip((observation - mean) / deviation, -limit, limit).astype(np.float32)
        return self.model.predict(scaled, *arguments, **keywords)


def behind(env: Any, agent: Any) -> Any:
    """The agent for observations that come from `env`, whose own `VecNormalize` may scale them."""
    while isinstance(agent, Normalised) and hasattr(env, "venv"):
        if vars(env).get("norm_obs"):
            return agent.model
        env = env.venv
    return agent


def _is_the_envs_own(observation: Any) -> bool:
    """Whether the two fields that tell the time agree, as they do when they leave the env."""
    values, fields = np.asarray(observation), observation_fields(Problem())
    if values.dtype.kind != "f" or values.shape[-1] <= 2:
        return False
    elapsed, uncertainty = values[..., fields["elapsed"]], values[..., fields["uncertainty"]]
    return bool(np.allclose(uncertainty**2 * (elapsed * 2.0**24 + 1), 1, atol=1e-3))


def statistics_of(normaliser: Any) -> Statistics:
    """One that scales only rewards gives statistics that change nothing."""
    if not normaliser.norm_obs:
        shape = normaliser.observation_space.shape
        return Statistics(np.zeros(shape), np.ones(shape), np.inf)
    moments = normaliser.obs_rms
    deviation = np.sqrt(moments.var + normaliser.epsilon)
    return Statistics(moments.mean.copy(), deviation, normaliser.clip_obs)


def as_trained(model: Any, saved: Statistics | None = None) -> Any:
    """The model itself, unless it expects scaled observations."""
    if isinstance(model, Normalised) or not hasattr(model, "get_vec_normalize_env"):
        return model
    if (normaliser := model.get_vec_normalize_env()) is not None:
        return Normalised(model, statistics_of(normaliser)) if normaliser.norm_obs else model
    return Normalised(model, saved) if saved or training_of(model).normalised else model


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


def _read(file: Path) -> Statistics:
    try:
        return statistics_of(pickle.loads(file.read_bytes()))
    except Exception as error:
        raise ValueError(f"{str(file)!r} is not a saved VecNormalize: {error}") from error
