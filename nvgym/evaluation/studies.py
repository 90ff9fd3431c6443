"""From an env and the sizes that a user asked for to a study, and its description."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from nvgym import checks
from nvgym.envs.choice import ChosenEnv
from nvgym.evaluation.plan import Study
from nvgym.evaluation.wrapped import WrappedStudy
from nvgym.models.setting import AnySetting, NetworkSetting

MAX_PATHS = 10**9  # Over all distributions.
FLOOR_PATHS = 10_000  # Over all distributions. More would add time and little precision.
CURVE_POINTS = 32
USUAL_REWARD = "expected_regret"


class Sizes(NamedTuple):
    horizon: int
    distributions: int
    paths: int  # From each distribution.


# The default sizes. The last two are played from Python, and so are smaller.
_COMPILED = Sizes(horizon=1000, distributions=2000, paths=5)
_CUSTOM = Sizes(horizon=1000, distributions=200, paths=1)
_NETWORK = Sizes(horizon=100, distributions=200, paths=1)


def plan_study(env: ChosenEnv, distributions: int | None, paths: int | None, seed: int) -> Study:
    """The study of this env. A size that is None takes its default."""
    setting = env.setting()
    usual = _usual_sizes(env, setting)
    horizon = env.horizon
    if horizon is None:
        horizon = usual.horizon
    horizon = setting.checked_horizon(horizon)
    distributions, paths = _sample_sizes(setting, usual, distributions, paths)
    reward = env.reward or USUAL_REWARD
    fields: dict[str, Any] = {
        "setting": setting,
        "periods": _curve_periods(horizon),
        "distributions": distributions,
        "paths": paths,
        "seed": checks.seed(seed),
        "realized": reward == "realized_regret",
    }
    if env.custom is None:
        return Study(**fields)
    if setting.demand.history is not None:
        reward = "cost"
    arguments = env.changed(horizon=horizon, reward=reward).all_arguments
    return WrappedStudy(**fields, custom=env.custom, env_arguments=arguments)


def _usual_sizes(env: ChosenEnv, setting: AnySetting) -> Sizes:
    if isinstance(setting, NetworkSetting):
        return _NETWORK
    if env.custom is not None:
        return _CUSTOM
    return _COMPILED


def _sample_sizes(
    setting: AnySetting, usual: Sizes, distributions: int | None, paths: int | None
) -> tuple[int, int]:
    """How many distributions there are, and how many paths from each."""
    is_fixed = setting.demand.fixed is not None
    if distributions is None and is_fixed:
        distributions = 1
    if distributions is None:
        distributions = usual.distributions
    distributions = checks.whole_number("distributions", distributions, 1, MAX_PATHS)

    if paths is None and setting.demand.history is not None:
        paths = 1
    if paths is None and distributions == 1:
        paths = usual.distributions * usual.paths
    if paths is None:
        paths = usual.paths
    paths = checks.whole_number("paths", paths, 1, MAX_PATHS)
    checks.whole_number("distributions × paths", distributions * paths, 1, MAX_PATHS)

    if is_fixed:  # There is only one, however often it is drawn.
        return 1, distributions * paths
    return distributions, paths


def _curve_periods(horizon: int) -> tuple[int, ...]:
    """Periods from 1 to the horizon, whose roots are evenly spaced."""
    roots = np.linspace(1, math.sqrt(horizon), CURVE_POINTS)
    return tuple(sorted({round(square) for square in (roots**2).tolist()}))


def describe(study: Study, reward: str) -> dict[str, Any]:
    """The study as JSON."""
    settings = study.setting.describe() | {
        "horizon": study.horizon,
        "distributions": study.distributions,
        "paths": study.paths,
        "seed": study.seed,
        "benchmark": None,
        "reward": "cost",
        "wrap": None,
    }
    if study.setting.demand.history is None:
        settings["benchmark"] = study.setting.benchmark_name
        settings["reward"] = reward
    if isinstance(study, WrappedStudy):
        settings["wrap"] = study.custom.name
    return settings


def has_floor(study: Study) -> bool:
    """Whether regret has a known floor: that is on the simplex prior, if orders teach nothing."""
    setting = study.setting
    is_over_simplex = setting.demand.label == "simplex" and study.distributions > 1
    if isinstance(study, WrappedStudy) or not is_over_simplex:
        return False
    return setting.is_myopic and not setting.problem.censored


def floor_study(study: Study) -> Study:
    """The study in which the learning regret of `bayes` is the floor. It has fewer of the paths."""
    paths = min(study.paths, math.ceil(FLOOR_PATHS / study.distributions))
    return replace(study, paths=paths, keeps_accounts=False)
