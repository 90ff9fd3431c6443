"""The result of `train`."""

import statistics
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, eq=False)
class Training:
    """`regret` is on test data, which chose nothing, and is the mean over the training seeds."""

    settings: dict[str, Any]
    seconds: float  # Training and validation, summed over the seeds.
    env_seconds: float  # The part of that which the env took.
    seeds: dict[int, float]  # Each training seed's test regret.
    test: Any = field(repr=False)  # What `compare` or, on a history, `backtest` returned.
    curves: dict[int, list[list[float]]] = field(repr=False)  # Steps, and the validation regret.
    references: dict[str, float] = field(repr=False)  # The baselines' validation regret.

    @property
    def regret(self) -> float:
        return statistics.fmean(self.seeds.values())

    @property
    def spread(self) -> float | None:
        """The standard deviation of the test regret across training seeds."""
        return statistics.stdev(self.seeds.values()) if len(self.seeds) > 1 else None

    def to_dict(self) -> dict[str, Any]:
        """What `nvgym train --json` prints."""
        return {
            "settings": self.settings,
            "seconds": self.seconds,
            "env_seconds": self.env_seconds,
            "regret": self.regret,
            "spread": self.spread,
            "seeds": [{"seed": seed, "regret": regret} for seed, regret in self.seeds.items()],
            "test": self.test.to_dict(),
        }
