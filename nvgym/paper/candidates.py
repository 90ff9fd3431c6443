"""Distributions for the worst-case search: where it starts, and how it varies what hurts."""

from typing import Any

import numpy as np

from nvgym.arrays import Reals
from nvgym.demand.priors import inseparable, mixed, simplex
from nvgym.inventory.problem import Problem

MAX_CORNERS = 64
DIGITS = 6  # So that a printed distribution is exactly the one that was measured.


class Candidates:
    def __init__(self, problem: Problem, horizon: int, generator: np.random.Generator) -> None:
        self._top, self._beta = problem.max_demand, problem.beta
        self._horizon, self._random = horizon, generator

    def opening(self, count: int) -> Reals:
        """The corners of the simplex, then points on its edges, on small faces and inside it."""
        top, share = self._top, max(count // 12, 1)
        corners = np.linspace(0, top, MAX_CORNERS).round().astype(int)
        keys = self._random.integers(2**63, size=(3, share)).astype(np.uint64)
        groups: list[Any] = [
            [self._on([corner], np.ones(1)) for corner in corners],
            [self._on([0, top], self._split()) for _ in range(share // 2 + 1)],
            [self._on(self._points(2), self._split()) for _ in range(4 * share)],
            [self._pinned(self._face()) for _ in range(share)],
            [self._with_rare_demand(self._face()) for _ in range(share)],
            [self._sprinkled(self._on(self._points(1), np.ones(1))) for _ in range(share)],
            self._random.dirichlet(np.full(top + 1, 0.1), share),
            simplex(keys[0, : share // 2 + 1], top, self._beta),
            inseparable(keys[1], top, self._beta, 0.9),
            mixed(keys[2], top, self._beta),
        ]
        return tidy(np.concatenate(groups))

    def variations(self, parents: Reals, count: int, greed: float) -> Reals:
        """Each is a few random changes from a parent. A `greed` above 1 favours early parents."""
        changes = [
            self._pinned,
            self._jittered,
            self._with_point_moved,
            self._with_point_dropped,
            self._with_rare_demand,
            self._sprinkled,
            self._sharpened,
            self._shifted,
            lambda pmf: self._blended(pmf, parents[self._random.integers(len(parents))]),
        ]
        children = parents[(len(parents) * self._random.random(count) ** greed).astype(int)]
        for child in children:
            for _ in range(self._random.geometric(0.6)):
                changed = changes[self._random.integers(len(changes))](child)
                child[:] = changed / changed.sum()
        return tidy(children)

    def _log_uniform(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self._random.random())

    def _points(self, count: int) -> list[int]:
        """Demands in rising order. The ends are favoured, since a wide gap makes errors dear."""
        drawn = self._random.integers(-(self._top // 5), self._top + self._top // 5 + 1, count)
        return sorted(np.clip(drawn, 0, self._top).tolist())

    def _near_beta(self) -> float:
        """A probability that takes up to the whole horizon to tell from β."""
        odds = self._beta / (1 - self._beta) if self._beta < 1 else 1e12
        blur = min(1 / np.sqrt(self._horizon * min(odds, 1 / odds)), 1.0)
        odds *= np.exp(self._random.choice([-1, 1]) * self._log_uniform(blur / 2, 3))
        return float(odds / (1 + odds))

    def _rare(self) -> float:
        return self._log_uniform(0.3 / self._horizon, 0.4)

    def _split(self) -> Reals:
        kinds = [self._near_beta(), self._random.random(), self._rare(), 1 - self._rare()]
        lower = self._random.choice(kinds, p=[0.5, 0.2, 0.1, 0.2])
        return np.array([lower, 1 - lower])

    def _on(self, points: list[int], masses: Reals) -> Reals:
        return np.bincount(points, masses, self._top + 1).astype(np.float64)

    def _face(self) -> Reals:
        count = int(self._random.integers(2, 5))
        return self._on(self._points(count), self._random.dirichlet(np.ones(count)))

    def _some_point(self, pmf: Reals) -> int:
        weights = np.sqrt(pmf)
        return int(self._random.choice(pmf.size, p=weights / weights.sum()))

    def _pinned(self, pmf: Reals) -> Reals:
        """With one value of the cdf moved next to β."""
        lower = np.arange(pmf.size) <= self._some_point(pmf)
        if not pmf[~lower].any():
            return pmf
        share = self._near_beta()
        return pmf * np.where(lower, share / pmf[lower].sum(), (1 - share) / pmf[~lower].sum())

    def _jittered(self, pmf: Reals) -> Reals:
        spread = self._log_uniform(0.2 / np.sqrt(self._horizon), 1)
        return pmf * np.exp(spread * self._random.standard_normal(pmf.size))

    def _with_point_moved(self, pmf: Reals) -> Reals:
        source = self._some_point(pmf)
        target = self._random.choice([source - 1, source + 1, *self._points(1)])
        moved, amount = pmf.copy(), pmf[source] * min(2 * self._random.random(), 1)
        moved[source] -= amount
        moved[np.clip(target, 0, self._top)] += amount
        return moved

    def _with_point_dropped(self, pmf: Reals) -> Reals:
        """Without one demand, or without all that are as unlikely."""
        point = self._some_point(pmf)
        dropped = pmf <= pmf[point] if self._random.random() < 0.5 else np.arange(pmf.size) == point
        return np.where(dropped, 0, pmf) if pmf[~dropped].any() else pmf

    def _with_rare_demand(self, pmf: Reals) -> Reals:
        return pmf + self._on(self._points(1), np.array([self._rare()]))

    def _sprinkled(self, pmf: Reals) -> Reals:
        """With a little mass everywhere, for a fault that takes several unusual demands."""
        return pmf + self._log_uniform(0.01, 1) * self._random.dirichlet(np.ones(pmf.size))

    def _sharpened(self, pmf: Reals) -> Reals:
        """With the likeliest demand made more or less likely."""
        changed = pmf.copy()
        changed[pmf.argmax()] *= self._log_uniform(0.3, 3)
        return changed

    def _shifted(self, pmf: Reals) -> Reals:
        points = np.arange(pmf.size) + self._random.choice([-2, -1, 1, 2])
        return self._on(np.clip(points, 0, self._top).tolist(), pmf)

    def _blended(self, pmf: Reals, other: Reals) -> Reals:
        return pmf + self._random.random() * (other - pmf)


def tidy(pmfs: Reals) -> Reals:
    """Rounded so that each still sums to 1, and without repeats. The order is kept."""
    pmfs = (pmfs / pmfs.sum(1, keepdims=True)).round(DIGITS)
    pmfs[np.arange(len(pmfs)), pmfs.argmax(1)] += 1 - pmfs.sum(1)
    pmfs = pmfs.round(DIGITS)
    return pmfs[np.sort(np.unique(pmfs, axis=0, return_index=True)[1])]
