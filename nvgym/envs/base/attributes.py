"""The attributes that every Gymnasium env has, single or vector."""

import warnings
from typing import Any

import numpy as np

from nvgym import checks
from nvgym._jit.calls import Pointer
from nvgym.envs.base.episodes import BaseEpisodes
from nvgym.pickled import Pickled
from nvgym.simulation.policy import act_type


class _Fixed:
    """A setting that the env was built from. It can be read, and assigning to it warns.

    A subclass may have an attribute of its own by the same name, so there the value is kept.
    """

    def __init__(self, common_word: bool = False) -> None:
        self._common_word = common_word  # A subclass that assigns to it may mean anything.

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, env: "SharedAttributes | None", owner: type) -> Any:
        if env is None:
            return self
        if _is_subclassed(env) and self._name in vars(env):
            return vars(env)[self._name]
        return self._true_value(env)

    def __set__(self, env: "SharedAttributes", value: object) -> None:
        if _is_subclassed(env):
            vars(env)[self._name] = value
            if self._common_word or "_episodes" not in vars(env):
                return
        if not self._is_true_value(env, value):
            warnings.warn(
                f"setting {self._name} to {checks.shown(value)} changes nothing, because an env "
                "solves its optimum for the settings that it is made with. Make a new env, and "
                "pass the setting to gym.make, gym.make_vec or make_sb3_vec_env",
                stacklevel=2,
            )

    def _true_value(self, env: "SharedAttributes") -> Any:
        if self._name in ("problem", "benchmark", "reward"):
            return getattr(env._episodes, self._name)
        return getattr(env._episodes.problem, self._name)  # It lacks what agents may not know.

    def _is_true_value(self, env: "SharedAttributes", value: object) -> bool:
        try:
            return bool(np.array_equal(self._true_value(env), value))  # type: ignore[arg-type]
        except AttributeError:
            return False


def _is_subclassed(env: object) -> bool:
    return not type(env).__module__.startswith("nvgym.")


class SharedAttributes(Pickled):
    """An env's settings. Only `horizon` can be changed once the env is made."""

    _episodes: BaseEpisodes
    _seeding_generator: np.random.Generator | None = None

    problem: Any = _Fixed()
    benchmark: Any = _Fixed()
    holding_cost: Any = _Fixed()
    shortage_cost: Any = _Fixed()
    fixed_cost: Any = _Fixed()
    waste_cost: Any = _Fixed()
    premium: Any = _Fixed()
    beta: Any = _Fixed()
    max_demand: Any = _Fixed()
    lost_sales: Any = _Fixed()
    initial_inventory: Any = _Fixed()
    lead_time: Any = _Fixed()
    actual_lead_time: Any = _Fixed()
    review_period: Any = _Fixed()
    shelf_life: Any = _Fixed()
    action: Any = _Fixed(common_word=True)
    demand: Any = _Fixed(common_word=True)
    features: Any = _Fixed(common_word=True)
    feedback: Any = _Fixed(common_word=True)
    issue: Any = _Fixed(common_word=True)
    reward: Any = _Fixed(common_word=True)
    season: Any = _Fixed(common_word=True)

    @property
    def horizon(self) -> int:
        """The periods of an episode. A new value holds from the next reset on."""
        return self._episodes.horizon

    @horizon.setter
    def horizon(self, periods: int) -> None:
        self._episodes.horizon = self._episodes.setting.checked_horizon(periods)

    @property
    def _settings(self) -> dict[str, Any]:
        """The settings as JSON, to hold against those of a comparison."""
        return self._episodes.setting.describe() | {"horizon": self.horizon}

    @property
    def _oracle_knowledge(self) -> Any:
        """What `oracle` is told."""
        return self._episodes.oracle_knowledge()

    @property
    def _benchmark_act(self) -> list[Pointer]:
        """A single item's compiled benchmark. It is in a list, or a vector env would call it."""
        return [Pointer(self._episodes.setting.benchmark.act, act_type)]

    def _generator_seeds(self: Any, lanes: int) -> list[int]:
        """A seed for each lane, if `np_random` is new since the last reset: assigned, or the first.

        An unseeded env draws its seed only now, so that its copies each draw their own.
        """
        if self.np_random is self._seeding_generator:
            return []
        if self.np_random_seed < 0:  # Gymnasium's mark of an assigned generator.
            return self.np_random.integers(2**63, size=lanes).tolist()
        return [self.np_random_seed + lane for lane in range(lanes)]


FIXED_SETTINGS = {name for name, each in vars(SharedAttributes).items() if isinstance(each, _Fixed)}


def checked_seed(seed: object) -> int:
    """A seed for `reset`, which may be as large as Gymnasium draws them."""
    return checks.whole_number("seed", seed, 0, 2**128)
