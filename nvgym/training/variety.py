"""The tasks that training draws: costs, bounds, and distributions beyond the given prior."""

from dataclasses import replace

import numpy as np
from scipy import special

from nvgym._jit.jit import compiled
from nvgym.arrays import Longs, Reals
from nvgym.demand.priors import masses
from nvgym.inventory.problem import Problem
from nvgym.training.recipe import Recipe

USUAL_BOUND = 20  # With `widen`, the bounds drawn spread around this on a log scale.

# These shares hold at full strength.
EXTRA_BOUNDS, EXTRA_SHARES = (5, 12, 28, 60), (0.7, 0.06, 0.06, 0.7)  # Of the extra kinds.
DRIFTING_SHARE = 0.01
UNBOUNDED_SHARE = 0.15  # These are told the largest demand so far as their bound, as in a backtest.


def draw_problem(recipe: Recipe, rng: np.random.Generator) -> Problem:
    """With `vary`: β between 0.007 and 0.993, and any bound up to `max_demand`."""
    if not recipe.vary:
        return recipe.problem
    beta = special.expit(np.clip(rng.normal(0, 1.9), -5, 5))
    cap = recipe.problem.max_demand
    drawn = USUAL_BOUND * rng.lognormal(-0.2, 1.2) if recipe.widen else cap * rng.random()
    bound = int(min(np.ceil(drawn), cap))
    costs = {"holding_cost": 10 * (1 - beta), "shortage_cost": 10 * beta}
    return replace(recipe.problem, max_demand=max(bound, 1), **costs)


def draw_pmfs(recipe: Recipe, problem: Problem, count: int, rng: np.random.Generator) -> Reals:
    """Distributions on `0..problem.max_demand`, padded with zeros to the recipe's bound."""
    bound, keys = problem.max_demand, rng.integers(2**64, size=count, dtype=np.uint64)
    pmfs = np.zeros((count, recipe.problem.max_demand + 1))
    pmfs[:, : bound + 1] = replace(recipe.demand, max_demand=bound).draw(keys, problem.beta)
    if recipe.widen:
        kinds, chances = zip(*_EXTRA_KINDS.items(), strict=True)
        share = recipe.widen * np.interp(bound, EXTRA_BOUNDS, EXTRA_SHARES)
        for row in np.flatnonzero(rng.random(count) < share):
            kind = kinds[rng.choice(len(kinds), p=chances)]
            pmfs[row, : bound + 1] = kind(pmfs[row, : bound + 1], rng)
    return pmfs


def _shifted(pmf: Reals, rng: np.random.Generator) -> Reals:
    """A steady base of demand under the drawn one."""
    room = pmf.size - int(np.searchsorted(pmf.cumsum(), 0.99))
    levels = np.minimum(np.arange(pmf.size) + rng.integers(max(room, 1)), pmf.size - 1)
    return np.bincount(levels, pmf, pmf.size).astype(float)


def _spiky(pmf: Reals, rng: np.random.Generator) -> Reals:
    """Up to four values, often at the ends: nothing that a mean and a variance would predict."""
    levels = np.rint(rng.beta(0.4, 0.4, rng.integers(1, 5)) * (pmf.size - 1)).astype(int)
    return np.bincount(levels, rng.dirichlet(np.ones(levels.size)), pmf.size).astype(float)


def _gamma(size: int, mean: float, shape: float) -> Reals:
    """Rounded to `size` levels, with the mean as a share of them."""
    edges = (np.arange(size - 1) + 0.5) * shape / (mean * size)
    return masses(special.gammainc(shape, edges)[None])[0]


def _steady(pmf: Reals, rng: np.random.Generator) -> Reals:
    """A gamma anywhere in the range, down to nearly constant."""
    return _gamma(pmf.size, rng.uniform(0.03, 0.97), 4 * (8 * pmf.size) ** rng.random())


def _skewed(pmf: Reals, rng: np.random.Generator) -> Reals:
    """A gamma with a long tail, so that the mean is a poor guide to the median."""
    return _gamma(pmf.size, rng.uniform(0.03, 0.6), 0.5 * 12 ** rng.random())


def _capped(pmf: Reals, rng: np.random.Generator) -> Reals:
    """A gamma that runs down from the bound, as when a capacity is nearly used."""
    return _gamma(pmf.size, rng.uniform(0.03, 0.6), (8 * pmf.size) ** rng.random())[::-1]


_EXTRA_KINDS = {_shifted: 0.15, _spiky: 0.15, _steady: 0.3, _skewed: 0.32, _capped: 0.08}


class Drift:
    """Scales demand by a factor whose logarithm wanders and reverts to its mean."""

    def __init__(
        self, pmfs: Reals, unbounded: Longs, strength: float, rng: np.random.Generator
    ) -> None:
        shares = np.full(len(pmfs), strength * DRIFTING_SHARE)
        shares[unbounded] = 0.5  # They stand for real sales, which often drift.
        self.lanes = np.flatnonzero(rng.random(len(pmfs)) < shares)
        self._pmfs, self._rng, count = pmfs[self.lanes], rng, self.lanes.size
        self._spread = np.exp(rng.uniform(np.log(0.05), np.log(1.5), count))
        self._persistence = np.exp(rng.uniform(np.log(20), np.log(2000), count))
        self._state = rng.normal(size=count)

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
