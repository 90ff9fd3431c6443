"""A Stable-Baselines3 model that was trained on observations from `VecNormalize`.

Whether it was is settled once, from its env or from what it saved of its training. The
observations that it is given later decide nothing.
"""

import pickle
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nvgym.arrays import Reals, Singles
from nvgym.inventory.layout import SCALARS, TIME_SCALE

# In every model's observation, the field `uncertainty` follows `elapsed`. That is the first field
# of a supply network, and of a single item the one after `beta`.
_BETA = SCALARS.index("beta")
_ELAPSED_OF_AN_ITEM = SCALARS.index("elapsed")
_ELAPSED_OF_A_NETWORK = 0


class Statistics(NamedTuple):
    """Those of a `VecNormalize`."""

    mean: Reals
    deviation: Reals
    limit: float

    def scaled(self, observation: Any) -> Singles:
        standard = (observation - self.mean) / self.deviation
        return np.clip(standard, -self.limit, self.limit).astype(np.float32)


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

    @property
    def beta(self) -> float | None:
        """The critical ratio of the single item that it was trained on, if that shows."""
        for observations in (self.last, self.original):
            if observations is not None and _tells_the_time(observations, _ELAPSED_OF_AN_ITEM):
                return float(observations[..., _BETA].flat[0])
        return None


def training_of(model: Any) -> EndOfTraining:
    return EndOfTraining(
        last=getattr(model, "_last_obs", None),
        original=getattr(model, "_last_original_obs", None),
        off_policy=hasattr(model, "buffer_size"),
    )


def _is_the_envs_own(observations: Any) -> bool:
    places = (_ELAPSED_OF_AN_ITEM, _ELAPSED_OF_A_NETWORK)
    return any(_tells_the_time(observations, place) for place in places)


def _tells_the_time(observations: Any, place: int) -> bool:
    """Whether the two fields of the time agree here, as they do when they leave the env."""
    values = np.asarray(observations)
    if values.dtype.kind != "f" or values.shape[-1] <= 2:
        return False
    periods = values[..., place] * TIME_SCALE + 1
    uncertainty = values[..., place + 1]
    return bool(np.allclose(uncertainty**2 * periods, 1, atol=1e-3))


class StandIn:
    """Stands for `model`, whose attributes it has. A subclass changes its `predict`."""

    model: Any

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name == "model":  # Asked while it is being unpickled.
            raise AttributeError(name)
        return getattr(self.model, name)


class Normalised(StandIn):
    """Stands for `model`, and scales every observation as in training."""

    def __init__(self, model: Any, statistics: Statistics | None) -> None:
        self.model = model
        self.statistics = statistics

    def predict(self, observation: Any, *arguments: Any, **keywords: Any) -> Any:
        if self.statistics is None:
            raise ValueError(
                "this model was trained on rescaled observations, and the statistics of its "
                "VecNormalize were not found. Save them beside NAME.zip as "
                "NAME_vecnormalize.pkl, or pass a model that has them, such as "
                "PPO.load(path, env=VecNormalize.load(statistics, env))"
            )
        return self.model.predict(self.statistics.scaled(observation), *arguments, **keywords)

    def scales_before(self, wrapper: Any) -> bool:
        """Whether its `VecNormalize` came before a wrapper like this one, as a frame stack may."""
        if self.statistics is None:
            return False
        if self.statistics.mean.shape != self.model.observation_space.shape:
            return True
        layer = self.model.get_env()
        while hasattr(layer, "venv") and "norm_obs" not in vars(layer):
            if type(layer) is type(wrapper):
                return True
            layer = layer.venv
        return False


def scaled_only_once(env: Any, agent: Any) -> Any:
    """The agent without its scaling, if `env` has a `VecNormalize` that does it already."""
    while isinstance(agent, Normalised) and hasattr(env, "venv"):
        if vars(env).get("norm_obs"):
            return agent.model
        env = env.venv
    return agent


def as_trained(model: Any, saved: Statistics | None = None) -> Any:
    """The model itself, unless it expects scaled observations."""
    if isinstance(model, Normalised) or not hasattr(model, "get_vec_normalize_env"):
        return model
    normaliser = model.get_vec_normalize_env()
    if normaliser is not None and normaliser.norm_obs:
        return Normalised(model, statistics_of(normaliser))
    if normaliser is None and (saved or training_of(model).normalised):
        return Normalised(model, saved)
    return model


def statistics_of(normaliser: Any) -> Statistics:
    """Those of a `VecNormalize`. If it scales only rewards, they change nothing."""
    if not normaliser.norm_obs:
        shape = normaliser.observation_space.shape
        return Statistics(np.zeros(shape), np.ones(shape), np.inf)
    moments = normaliser.obs_rms
    deviation = np.sqrt(moments.var + normaliser.epsilon)
    return Statistics(moments.mean.copy(), deviation, normaliser.clip_obs)


def statistics_beside(model: Path) -> Statistics | None:
    """Those that `CheckpointCallback`, the zoo or a user has saved beside the model, if any."""
    for files in _places_beside(model):
        found = [file for file in files if file.is_file()]
        if len(found) > 1:
            raise ValueError(
                f"agent {str(model)!r} has statistics in both {str(found[0])!r} and "
                f"{str(found[1])!r}: keep one"
            )
        if found:
            return _read(found[0])
    return None


def _places_beside(model: Path) -> list[list[Path]]:
    """Where the statistics may be: first files of this model alone, and then shared ones."""
    folder = model.parent
    own = []
    shared = []
    for name in ("vecnormalize.pkl", "vec_normalize.pkl"):
        own += [folder / f"{model.stem}_{name}", folder / model.stem / name]
        shared.append(folder / name)
    of_checkpoint = re.sub(r"(\d+_steps)$", r"vecnormalize_\1", model.stem)
    if of_checkpoint != model.stem:
        own.append(folder / f"{of_checkpoint}.pkl")
    # The zoo keeps them in a folder named after the env, beside the run's best model too.
    of_zoo = [file.with_name("vecnormalize.pkl") for file in folder.glob("*/args.yml")]
    return [own, shared, of_zoo]


def _read(file: Path) -> Statistics:
    try:
        return statistics_of(pickle.loads(file.read_bytes()))
    except Exception as error:
        raise ValueError(f"{str(file)!r} is not a saved VecNormalize: {error}") from error
