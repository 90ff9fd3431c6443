"""Which simulations lie behind each of the paper's figures."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from nvgym.evaluation.plan import Study
from nvgym.inventory.problem import costs_at
from nvgym.setting import parse_setting

FIGURES = (1, 2, 3, 4, 5, 6)
BETAS = {1: 0.1, 2: 0.5, 3: 0.9}  # By figure. The others have β = 0.5.
LEVELS = (0.0, 0.95, 0.999)
LONG_LEVELS = (*LEVELS, 0.9999)
PULLS = (0.0, 0.5, 0.9, 0.95, 0.99, 0.995, 0.999)  # The inseparability g.

NEWSVENDOR, SA, UP_AND_DOWN = "newsvendor", "sa", "up-and-down"
POLICIES = (NEWSVENDOR, SA, UP_AND_DOWN)


@dataclass(frozen=True)
class Sizes:
    """Regret is noted at t = 1², 2², …, root². Figures 4 and 5 are the long ones."""

    distributions: int
    root: int
    long_distributions: int
    long_root: int
    paths: int


FULL = Sizes(distributions=1000, root=100, long_distributions=10_000, long_root=400, paths=100)
QUICK = Sizes(distributions=200, root=50, long_distributions=1000, long_root=100, paths=20)


class Run(NamedTuple):
    """One agent's simulation. Figures that name the same run share it."""

    agent: str
    beta: float = 0.5
    pull: float = 0.0
    long: bool = False

    def __str__(self) -> str:
        return f"{self.agent} at beta {self.beta}, g {self.pull}{', long' * self.long}"

    def study(self, sizes: Sizes, seed: int) -> Study:
        setting = parse_setting(
            f"inseparable:{self.pull}" if self.pull else "simplex", **costs_at(self.beta)
        )
        root = sizes.long_root if self.long else sizes.root
        count = sizes.long_distributions if self.long else sizes.distributions
        periods = tuple(each**2 for each in range(1, root + 1))
        return Study(setting, periods, count, sizes.paths, seed, realized=True)


def agents_of(figure: int, added: Iterable[str]) -> list[str]:
    own = POLICIES if figure in BETAS else POLICIES[: 1 if figure == 4 else 2]
    return list(dict.fromkeys([*own, *added]))


def runs_of(figure: int, agent: str) -> list[Run]:
    if figure in BETAS:
        return [Run(agent, BETAS[figure])]
    return [Run(agent, pull=pull) for pull in PULLS] if figure == 6 else [Run(agent, long=True)]


def needed_runs(figures: Iterable[int], added: Collection[str]) -> list[Run]:
    """Each once, the short ones first."""
    runs = [
        run for each in figures for agent in agents_of(each, added) for run in runs_of(each, agent)
    ]
    return sorted(dict.fromkeys(runs), key=lambda run: run.long)
