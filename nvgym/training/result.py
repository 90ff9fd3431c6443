"""The result of `train`."""

import statistics
from dataclasses import dataclass, field
from typing import Any

from nvgym.evaluation.printable import Printable
from nvgym.training.text import training_text


@dataclass(frozen=True, eq=False)
class Training(Printable):
    """What `train` returns.

    Attributes:
        settings: the env's arguments, the run's, and every hyperparameter that differs from
            Stable-Baselines3's default.
        seconds: training and validation, summed over the seeds.
        env_seconds: the part of that which the env took.
        seeds: each training seed's regret on test data, which chose nothing.
        test: what `compare` or, on a history, `backtest` returned.
        curves: for each seed, pairs of steps and validation regret.
        references: the baselines' validation regret.
        ci95: with several seeds, half the 95% interval of `regret`. It covers the seeds and the
            test's demands or, on a history, the seeds alone.
    """

    settings: dict[str, Any]
    seconds: float
    env_seconds: float
    seeds: dict[int, float]
    test: Any = field(repr=False)
    curves: dict[int, list[list[float]]] = field(repr=False)
    references: dict[str, float] = field(repr=False)
    ci95: float | None = None

    @property
    def regret(self) -> float:
        """The test regret, as a mean over the training seeds."""
        return statistics.fmean(self.seeds.values())

    @property
    def spread(self) -> float | None:
        """The standard deviation of the test regret across training seeds."""
        if len(self.seeds) < 2:
            return None
        return statistics.stdev(self.seeds.values())

    def __str__(self) -> str:
        return training_text(self)

    def to_dict(self) -> dict[str, Any]:
        """What `nvgym train --json` prints."""
        return {
            "settings": self.settings,
            "seconds": self.seconds,
            "env_seconds": self.env_seconds,
            "regret": self.regret,
            "ci95": self.ci95,
            "spread": self.spread,
            "seeds": [{"seed": seed, "regret": regret} for seed, regret in self.seeds.items()],
            "test": self.test.to_dict(),
        }
