"""An evolutionary search for the distribution on which an agent's regret is highest.

Each generation is a race: all candidates play the same few demand paths, and the worst quarter for
the agent go on to more. Every round has new paths, so luck does not carry a candidate far.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from nvgym.agents.registry import Maker
from nvgym.arrays import Reals
from nvgym.evaluation.plan import Study
from nvgym.evaluation.runner import run_studies
from nvgym.inventory.costs import best_level
from nvgym.paper.candidates import Candidates, tidy
from nvgym.setting import Setting
from nvgym.streams import Keys, Use, seed_keys

GENERATIONS = 10
OPENING_SHARE, FINAL_SHARE = 0.25, 0.2  # Of the budget. The generations share the rest.
PATHS_PER_CANDIDATE = 24  # On average over a race.
MAX_CANDIDATES = 10_000
PARENTS = 24
KINDS_KEPT = 6  # At least, in each round. One weak spot would otherwise crowd out the rest.


@dataclass(frozen=True)
class _Round(Study):
    """A study of given distributions, which all draw their demands from the same numbers."""

    candidates: Reals = field(kw_only=True, compare=False)
    number: int = field(kw_only=True)

    def distribution_keys(self, indices: NDArray[np.int64]) -> Keys:
        return super().distribution_keys(np.full_like(indices, self.number))

    def pmfs(self, indices: NDArray[np.int64]) -> Reals:
        return self.candidates[indices]


@dataclass
class Search:
    setting: Setting
    maker: Maker
    horizon: int
    seed: int
    workers: int | None
    advance: Callable[[int], object]  # Told each number of periods simulated.
    _rounds: int = 0

    def worst(self, budget: int) -> Reals:
        """The worst distribution found in about `budget` demand paths."""
        if self.setting.problem.max_demand == 0:
            return np.ones(1)
        generator = np.random.default_rng(int(seed_keys([self.seed], Use.SEARCH)[0]))
        source = Candidates(self.setting.problem, self.horizon, generator)
        paths = budget * OPENING_SHARE
        parents = self._race(source.opening(_affordable(paths)), paths, PARENTS)
        paths = budget * (1 - OPENING_SHARE - FINAL_SHARE) / GENERATIONS
        for generation in range(GENERATIONS):
            # At first every parent has the same chance: a weak spot may be far from its peak.
            greed = 1 if generation < 0.7 * GENERATIONS else 3
            children = source.variations(parents, _affordable(paths), greed)
            field = tidy(np.concatenate([parents, children]))
            parents = self._race(field, paths, PARENTS, seeded=len(parents))
        return self._race(parents, budget * FINAL_SHARE, 1)[0]

    def _race(self, pmfs: Reals, budget: float, places: int, seeded: int = 0) -> Reals:
        """The best `places`, best first. The first `seeded` run to the end, whatever their luck."""
        final, kinds = places == 1, _kinds(pmfs, self.setting.problem.beta)
        rounds = max(math.ceil(math.log(len(pmfs) / places, 4)), 1)
        running, totals = np.arange(len(pmfs)), np.zeros(len(pmfs))
        for left in reversed(range(rounds)):
            paths = max(round(budget / rounds / running.size), 1)
            totals[running] += paths * self._regrets(pmfs[running], paths)
            ranked = running[np.argsort(-totals[running], kind="stable")]
            kept = max(running.size // 4, places, 3) if left else places
            running = ranked[:kept] if final else _varied(ranked, kinds, kept)
            if left:
                running = np.union1d(running, np.arange(seeded))
        return pmfs[running]

    def _regrets(self, pmfs: Reals, paths: int) -> Reals:
        self._rounds += 1
        study = _Round(
            *(self.setting, (self.horizon,), len(pmfs), paths, self.seed),
            use=Use.SEARCH,
            candidates=pmfs,
            number=self._rounds,
        )
        rows = run_studies({0: (study, self.maker)}, self.workers, progress=False)[0]
        self.advance(len(pmfs) * paths * self.horizon)
        return rows[:, 0]


def _affordable(paths: float) -> int:
    return min(max(round(paths / PATHS_PER_CANDIDATE), 2), MAX_CANDIDATES)


def _varied(ranked: NDArray[np.int64], kinds: NDArray[np.int64], count: int) -> NDArray[np.int64]:
    """The first `count`, except that one with many of its kind ahead of it goes to the back."""
    seen: Counter[int] = Counter()
    crowded = []
    for kind in kinds[ranked].tolist():
        seen[kind] += 1
        crowded.append(seen[kind] > count // KINDS_KEPT)
    return ranked[np.argsort(crowded, kind="stable")[:count]]


def _kinds(pmfs: Reals, beta: float) -> NDArray[np.int64]:
    """By the fifth of the range that the best level lies in, and by how peaked they are."""
    fifth = 5 * best_level(pmfs, beta).astype(np.int64) // pmfs.shape[1]
    return 3 * fifth + np.digitize(pmfs.max(1), [0.4, 0.7])
