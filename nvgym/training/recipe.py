"""Everything that decides a training run, and the tuned defaults."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from nvgym import checks
from nvgym.agents.network import OBSERVATION, Network
from nvgym.agents.saved import checksum
from nvgym.demand.process import Demand
from nvgym.inventory.problem import Problem

MAX_ACTIONS = 512  # Training scores every level of every sample.
MAX_STEPS = 10**10
DRIFT_MEMORY = 50  # Under drift, errors stop shrinking after about this many periods.
WINDOW = 24  # With `widen`, a sample scores no more levels than these.

# name -> the package and class that implement it
ALGORITHMS = {
    "ppo": ("stable_baselines3", "PPO"),
    "a2c": ("stable_baselines3", "A2C"),
    "dqn": ("stable_baselines3", "DQN"),
    "recurrent-ppo": ("sb3_contrib", "RecurrentPPO"),
}
# policy -> algorithm -> steps
DEFAULT_STEPS = {
    "levels": {"ppo": 500_000, "a2c": 500_000, "dqn": 300_000, "recurrent-ppo": 200_000},
    "mlp": {"ppo": 1_000_000, "a2c": 1_000_000, "dqn": 1_000_000, "recurrent-ppo": 500_000},
    "mlp-untuned": dict.fromkeys(ALGORITHMS, 100_000),
}

_PPO = {"n_envs": 256, "n_steps": 32, "batch_size": 1024, "n_epochs": 2, "learning_rate": 1e-2}
_DEFAULTS: dict[str, dict[str, Any]] = {
    "ppo": _PPO,
    "a2c": {"n_envs": 256, "n_steps": 8, "learning_rate": 1e-2, "normalize_advantage": True},
    "dqn": {
        "n_envs": 256,
        "batch_size": 512,
        "learning_rate": 5e-3,
        "buffer_size": 50_000,
        "learning_starts": 4096,
        "train_freq": 1,
        "gradient_steps": 1,
        "target_update_interval": 4096,
        "exploration_fraction": 0.3,
    },
    "recurrent-ppo": _PPO | {"n_envs": 128, "n_steps": 20, "batch_size": 640, "lstm_size": 8},
}
_HIDDEN = {"counts": [16], "shape": [32, 16], "censored": [16, 16], "ordering": [32, 16]}


@dataclass(frozen=True, eq=False)
class Recipe:
    problem: Problem
    demand: Demand
    horizon: int
    reward: str
    algo: str
    steps: int
    vary: bool
    widen: float
    overrides: Mapping[str, Any]
    init: Network | None = None
    policy: str = "levels"
    env_arguments: Mapping[str, Any] = field(default_factory=dict)  # As the caller gave them.

    def __post_init__(self) -> None:
        problem, from_history = self.problem, self.demand.history is not None
        checks.whole_number("steps", self.steps, 1, MAX_STEPS)
        if problem.max_demand == 0:
            raise ValueError("training needs a max_demand above 0, got 0")
        if self.policy != "levels" and (self.vary or self.widen):
            raise ValueError(f"vary and widen need the policy 'levels', got {self.policy!r}")
        if self.policy == "levels" and problem.action_count > MAX_ACTIONS:
            raise ValueError(
                f"the policy 'levels' trains on at most {MAX_ACTIONS} actions, got "
                f"{problem.action_count:,}. An agent trained with --vary serves bounds above its "
                "own, and --policy mlp has no such limit"
            )
        if not 0 <= self.widen <= 1:
            raise ValueError(f"widen must be a number from 0 to 1, got {self.widen}")
        if self.init and self.init.view != self.view:
            raise ValueError(
                f"init must be an agent for this kind of task, which uses the {self.view!r} "
                f"features, got one that uses {self.init.view!r}"
            )
        if self.vary and (not problem.myopic or self.demand.prior is None):
            raise ValueError("vary needs a prior as demand, and no lead time or fixed cost")
        if self.widen and not self.takes_snapshots:
            raise ValueError(
                "widen needs simulated demand that is observed, the expected_regret reward, no "
                "lead time or fixed cost, and an algorithm that is not recurrent"
            )
        if from_history and problem.censored:
            raise ValueError("training on a history takes no censoring")
        if from_history and self.policy == "levels" and not problem.myopic:
            raise ValueError("training on a history with a lead time or fixed cost needs an mlp")

    @property
    def view(self) -> str:
        if self.policy != "levels":
            return OBSERVATION
        if not self.problem.myopic:
            return "ordering"
        if self.problem.censored:
            return "censored"
        return "counts" if self.demand.label == "simplex" and not self.widen else "shape"

    @property
    def slots(self) -> int:
        """How many steps up an observation describes."""
        steps = self.problem.action_count - 1
        return min(steps, WINDOW) if self.widen else steps

    @property
    def prices_the_future(self) -> bool:
        """Whether an order's whole effect can be charged at once, leaving nothing to discount."""
        problem = self.problem
        simulated = self.demand.history is None and self.reward == "expected_regret"
        return simulated and not problem.censored and (problem.myopic or not problem.lost_sales)

    @property
    def takes_snapshots(self) -> bool:
        """Whether most periods can be skipped: an LSTM has to see every one."""
        return self.prices_the_future and self.problem.myopic and self.algo != "recurrent-ppo"

    @property
    def hyperparameters(self) -> dict[str, Any]:
        if self.policy == "mlp":
            from nvgym.training.mlp import tuned

            return {"n_envs": 256} | tuned(self.algo, self.problem) | dict(self.overrides)
        if self.policy == "mlp-untuned":
            return {"n_envs": 1} | dict(self.overrides)
        discounting = {"gamma": 0.0}
        if not self.prices_the_future:
            discounting = {"gamma": 0.97 if self.problem.censored else 0.9}
            discounting |= {} if self.algo == "dqn" else {"gae_lambda": 0.9}
        return (
            _DEFAULTS[self.algo]
            | {"hidden": _HIDDEN[self.view]}
            | discounting
            | dict(self.overrides)
        )

    @property
    def first_period_weight(self) -> float:
        """How much the regret of period 1 counts. The stock that it leaves counts in full."""
        weight = self.overrides.get("first_period_weight", 1)
        if not 0 <= checks.real_number("first_period_weight", weight, "a number") <= 1:
            raise ValueError(f"first_period_weight must be a number from 0 to 1, got {weight!r}")
        return weight

    @property
    def drift_memory(self) -> int:
        """The period up to which a drifting episode with no bound gains weight, as others do."""
        periods = self.overrides.get("drift_memory", DRIFT_MEMORY)
        return checks.whole_number("drift_memory", periods, 1, 10**7)

    def settings(self) -> dict[str, Any]:
        """As JSON."""
        names: tuple[str, ...] = (
            "horizon",
            "reward",
            "algo",
            "steps",
            "vary",
            "widen",
            "hyperparameters",
        )
        names += ("policy",)
        described = {name: getattr(self, name) for name in names}
        described["init"] = self.init and checksum(self.init.weights)
        return asdict(self.problem) | {"demand": self.demand.label} | described
