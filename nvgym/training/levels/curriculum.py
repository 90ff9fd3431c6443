"""The tasks that the level policy trains on: costs, bounds, horizons and distributions."""

from dataclasses import replace

import numpy as np
from scipy import special

from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Longs, Reals
from nvgym.demand.priors import masses
from nvgym.inventory.problem import Problem
from nvgym.policies.levels.candidates import HIGHEST, LOWEST, STEPS, STRIDE
from nvgym.training.config import Config

DECISIONS = 32  # In an episode that skips periods.
SHORTEST_HORIZON = 100  # With `vary`.

# Shares of the episodes, at `widen=1`.
OTHER_SHAPES = 0.3
UNBOUNDED = 0.2  # Told only the largest demand so far, as in a backtest. Half of them drift.


def draw_problem(config: Config, rng: np.random.Generator) -> Problem:
    """With `vary`: β between 0.007 and 0.993, and any bound up to `max_demand`."""
    if not config.vary:
        return config.problem
    beta, cap = special.expit(np.clip(rng.normal(0, 1.9), -5, 5)), config.problem.max_demand
    bound = max(int(np.ceil(cap ** rng.random() if config.widen else cap * rng.random())), 1)
    costs = {"holding_cost": 10 * (1 - beta), "shortage_cost": 10 * beta}
    return replace(config.problem, max_demand=bound, **costs)


def draw_decision_periods(config: Config, rng: np.random.Generator) -> list[int]:
    """Evenly spread on a log scale, as regret is."""
    horizon = config.horizon
    if config.vary and horizon > SHORTEST_HORIZON:
        horizon = int(horizon * (SHORTEST_HORIZON / horizon) ** rng.random() ** 2)
    shares = (np.arange(DECISIONS) + rng.random()) / DECISIONS
    return (3 * (horizon / 3 + 1) ** shares - 3).astype(int).tolist()


def draw_pmfs(config: Config, problem: Problem, count: int, rng: np.random.Generator) -> Reals:
    """Distributions on `0..problem.max_demand`, padded with zeros to the run's own bound."""
    size, keys = problem.max_demand + 1, rng.integers(2**64, size=count, dtype=np.uint64)
    pmfs = np.zeros((count, config.problem.max_demand + 1))
    pmfs[:, :size] = replace(config.setting.demand, max_demand=size - 1).draw(keys, problem.beta)
    for row in np.flatnonzero(rng.random(count) < config.widen * OTHER_SHAPES):
        pmfs[row, :size] = (_gamma if rng.random() < 0.75 else _spikes)(size, rng)
    return pmfs


def _gamma(size: int, rng: np.random.Generator) -> Reals:
    """Rounded, anywhere in the range, and from long-tailed to nearly constant."""
    mean, shape = size * rng.uniform(0.03, 0.97), 0.5 * (64 * size) ** rng.random()
    return masses(special.gammainc(shape, (np.arange(size - 1) + 0.5) * shape / mean)[None])[0]


def _spikes(size: int, rng: np.random.Generator) -> Reals:
    """Up to four values, often at the ends: nothing that a mean and a variance would predict."""
    levels = np.rint(rng.beta(0.4, 0.4, rng.integers(1, 5)) * (size - 1)).astype(int)
    return np.bincount(levels, rng.dirichlet(np.ones(levels.size)), size).astype(float)


def draw_stretch(series: list[Ints], config: Config, rng: np.random.Generator) -> Reals:
    """Of one item's sales. The features hardly depend on scale, so a big seller counts in packs."""
    sales = series[rng.integers(len(series))]
    stretch = sales[rng.integers(sales.size - config.horizon + 1) :][: config.horizon]
    return np.rint(stretch / max(stretch.max() / config.problem.max_demand, 1))


def random_window(grid: Ints, slots: int, last_choice: Ints, rng: np.random.Generator) -> None:
    """Of too many levels, offer a coarse grid of all, or a finer one around the last choice.

    The saved agent searches likewise. Where the grid lies tells nothing of the truth.
    """
    bound, fineness = grid[HIGHEST].copy(), np.clip(3 * rng.random(grid.shape[1]) - 1, 0, 1)
    grid[STRIDE] = np.rint(np.maximum(np.ceil(bound / slots), 1) ** (1 - fineness))
    width = slots * grid[STRIDE]
    grid[LOWEST] = np.maximum(np.minimum(last_choice - width // 2, bound - width), 0)
    grid[HIGHEST] = np.minimum(grid[LOWEST] + width, bound)
    grid[STEPS] = -((grid[LOWEST] - grid[HIGHEST]) // grid[STRIDE])


class Drift:
    """Scales the demand of some lanes by a factor whose logarithm wanders around its mean."""

    def __init__(self, lanes: Longs, pmfs: Reals, rng: np.random.Generator) -> None:
        self.lanes, self._pmfs, self._rng = lanes, pmfs, rng
        self._spread = np.exp(rng.uniform(np.log(0.05), np.log(1.5), lanes.size))
        self._persistence = np.exp(rng.uniform(np.log(20), np.log(2000), lanes.size))
        self._state = rng.normal(size=lanes.size)

    def after(self, periods: int) -> Reals:
        """The distributions of the drifting lanes, this many periods on."""
        kept = np.exp(-periods / self._persistence)
        self._state = kept * self._state + np.sqrt(1 - kept**2) * self._rng.normal(size=kept.size)
        return _shrunk(self._pmfs, np.minimum(np.exp(self._spread * (self._state - 1.5)), 1))


@compiled
def _shrunk(pmfs: Reals, factors: Reals) -> Reals:
    """The distribution of `factor × demand`, rounded at random so that the mean scales exactly."""
    out = np.zeros_like(pmfs)
    for row in range(len(pmfs)):
        for demand in range(pmfs.shape[1]):
            scaled = demand * factors[row]
            floor, above = int(scaled), scaled % 1
            out[row, floor] += pmfs[row, demand] * (1 - above)
            out[row, min(floor + 1, demand)] += pmfs[row, demand] * above
    return out
