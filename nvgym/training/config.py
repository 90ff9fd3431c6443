"""Everything that decides a training run."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from nvgym import checks
from nvgym.agents.identity import Identity
from nvgym.envs.choice import ChosenEnv
from nvgym.envs.custom import CustomEnv
from nvgym.inventory.problem import variations
from nvgym.models.setting import AnySetting
from nvgym.policies.network import FORECASTING, OBSERVATION, Network
from nvgym.policies.saved import checksum
from nvgym.setting import Setting

MAX_ACTIONS = 512  # The level policy scores every level of every sample.
MAX_STEPS = 10**10
MAX_PATHWISE_PERIODS = 200

# name -> the package and class that implement it
ALGORITHMS = {
    "ppo": ("stable_baselines3", "PPO"),
    "a2c": ("stable_baselines3", "A2C"),
    "dqn": ("stable_baselines3", "DQN"),
    "recurrent-ppo": ("sb3_contrib", "RecurrentPPO"),
    "sac": ("stable_baselines3", "SAC"),
}
PATHWISE = "pathwise"  # Our own, and the only algorithm for the policy "adaptive".
# policy -> algorithm -> steps
DEFAULT_STEPS = {
    "adaptive": {PATHWISE: 8_000_000},
    "levels": {"ppo": 500_000, "a2c": 500_000, "dqn": 300_000, "recurrent-ppo": 200_000},
    "mlp": {
        "ppo": 2_000_000,
        "a2c": 1_000_000,
        "dqn": 1_000_000,
        "recurrent-ppo": 500_000,
        "sac": 1_000_000,
    },
    "mlp-untuned": dict.fromkeys(ALGORITHMS, 100_000),
}
NOISY_CHAIN_STEPS = 6_000_000  # For the mlp's PPO, where the reward has the noise of demand.


def beyond_levels(setting: AnySetting) -> list[str]:
    """What a setting has that the level policy cannot train on."""
    if not isinstance(setting, Setting):
        return ["model"]
    handled = {"lost_sales"}
    if setting.demand.history is None:
        handled |= {"lead_time", "fixed_cost"}
    beyond = sorted(variations(setting.problem) - handled)
    if setting.problem.action != "target":
        beyond.append("action")
    return beyond


def _named(value: Any) -> str:
    """A hyperparameter that JSON cannot hold, such as a schedule."""
    return f"{getattr(value, '__name__', type(value).__name__)} {Identity(value).digest[:12]}"


@dataclass(frozen=True, eq=False)
class Config:
    """The arguments of `train`, checked against each other."""

    setting: Any  # A `Setting` or, for an mlp, a `NetworkSetting`.
    horizon: int
    reward: str = "expected_regret"
    algo: str = "ppo"
    policy: str = "levels"
    steps: int = 1
    vary: bool = False
    widen: float = 0.0
    overrides: Mapping[str, Any] = field(default_factory=dict)  # Of the hyperparameters.
    init: Network | None = None
    env_arguments: Mapping[str, Any] = field(default_factory=dict)  # What `setting` came from.
    custom: CustomEnv | None = None  # With a wrapper or an env of the user's own.

    def __post_init__(self) -> None:
        problem = self.problem
        checks.whole_number("steps", self.steps, 1, MAX_STEPS)
        if not 0 <= self.widen <= 1:
            raise ValueError(f"widen must be a number from 0 to 1, got {self.widen}")
        if problem.max_demand == 0:
            raise ValueError("training needs a max_demand above 0, got 0")
        is_continuous = problem.action == "continuous"
        if (self.algo == "dqn" and is_continuous) or (self.algo == "sac" and not is_continuous):
            raise ValueError(f"{self.algo} cannot train with action={problem.action!r}")
        if not isinstance(self.setting, Setting):
            self._check_network()
        if self.setting.demand.history is not None and problem.censored:
            raise ValueError("training on a history takes no censoring")
        if self.algo == PATHWISE or self.policy == "adaptive":
            self._check_pathwise()
        if self.policy == "levels":
            self._check_levels()
        elif self.vary or self.widen:
            raise ValueError(f"vary and widen need the policy 'levels', got {self.policy!r}")
        if self.init and self.init.features != self.features:
            raise ValueError(
                f"init must be an agent for this kind of task, which uses the {self.features!r} "
                f"features, got one that uses {self.init.features!r}"
            )

    def _check_network(self) -> None:
        title = self.problem.title
        if self.policy in ("levels", "adaptive") or self.algo == PATHWISE:
            raise ValueError(
                f"pathwise and the policy 'levels' are made for a single item, and this env has "
                f"{title}: use the policy 'mlp'"
            )
        if self.algo == "dqn":
            raise ValueError(
                f"dqn picks one number, and an action for {title} has several: use ppo"
            )

    def _check_pathwise(self) -> None:
        problem = self.problem
        if self.algo != PATHWISE or self.policy != "adaptive":
            raise ValueError(
                f"pathwise and the policy 'adaptive' go only with each other, got {self.algo} and "
                f"{self.policy!r}"
            )
        if problem.fixed_cost > 0:
            raise ValueError(
                "pathwise cannot train with a fixed cost, as whether to order has no gradient. "
                "Train without it: the agent then sizes its lots on top of the network"
            )
        if self.custom:
            raise ValueError(
                "pathwise cannot take gradients through your own env or wrap: use the policy 'mlp'"
            )
        if self.setting.demand.history is not None:
            raise ValueError(
                "pathwise needs fresh episodes of simulated demand, and a history has too few: use "
                "the policy 'mlp', or backtest adaptive as it is"
            )
        if problem.protection_interval + (problem.shelf_life or 0) > MAX_PATHWISE_PERIODS:
            raise ValueError(
                f"pathwise follows stock for at most {MAX_PATHWISE_PERIODS} periods, and the lead "
                "time, review period and shelf life add up to more"
            )

    def _check_levels(self) -> None:
        if self.custom:
            raise ValueError("the policy 'levels' cannot train on your own env or wrap: use 'mlp'")
        beyond = beyond_levels(self.setting)
        if beyond:
            raise ValueError(f"the policy 'levels' cannot train with this {beyond[0]}: use 'mlp'")
        if self.problem.action_count > MAX_ACTIONS:
            raise ValueError(
                f"the policy 'levels' trains on at most {MAX_ACTIONS} actions, got "
                f"{self.problem.action_count:,}. An agent trained with --vary serves bounds above "
                "its own, and --policy mlp has no such limit"
            )
        if self.vary and (not self.problem.myopic or self.setting.demand.prior is None):
            raise ValueError("vary needs a prior as demand, and no lead time or fixed cost")
        if self.widen and not self.skips_periods:
            raise ValueError(
                "widen needs simulated demand that is observed, the expected_regret reward, no "
                "lead time or fixed cost, and an algorithm that is not recurrent"
            )

    @property
    def problem(self) -> Any:
        return self.setting.problem

    @property
    def env(self) -> ChosenEnv:
        """The env that it trains on."""
        return ChosenEnv(dict(self.env_arguments), self.horizon, self.reward, self.custom)

    @property
    def features(self) -> str:
        """The name of what the network reads."""
        if self.algo == PATHWISE:
            return FORECASTING
        if self.policy != "levels":
            return OBSERVATION
        if not self.problem.myopic:
            return "ordering"
        if self.problem.censored:
            return "censored"
        if self.setting.demand.label == "simplex" and not self.widen:
            return "counts"
        return "shape"

    @property
    def knows_truth(self) -> bool:
        """Whether the reward may be computed from the true distribution."""
        return self.setting.demand.history is None and self.reward == "expected_regret"

    @property
    def shapes_reward(self) -> bool:
        """Whether an order's whole effect can be charged at once, leaving nothing to discount."""
        if self.policy != "levels" or not self.knows_truth:
            return False
        problem = self.problem
        return not problem.censored and (problem.myopic or not problem.lost_sales)

    @property
    def skips_periods(self) -> bool:
        """Whether the learner can do with a few periods of an episode. An LSTM needs them all."""
        return self.shapes_reward and self.problem.myopic and self.algo != "recurrent-ppo"

    @property
    def first_period_weight(self) -> float:
        """How much the regret of period 1 counts. The stock that it leaves counts in full."""
        return self.overrides.get("first_period_weight", 1)

    @property
    def drift_memory(self) -> int:
        """The period after which the errors of a drifting episode are taken to stop shrinking."""
        return self.overrides.get("drift_memory", 50)

    def describe(self, hyperparameters: dict[str, Any]) -> dict[str, Any]:
        """The run's settings as JSON."""
        settings = self.setting.describe()
        for name in ("horizon", "reward", "algo", "policy", "steps", "vary", "widen"):
            settings[name] = getattr(self, name)
        settings["hyperparameters"] = json.loads(json.dumps(hyperparameters, default=_named))
        if self.custom:
            settings["wrap"] = self.custom.name
        settings["init"] = None
        if self.init:
            settings["init"] = checksum(self.init.weights)
        return settings
