"""A study's settings, and its split into blocks that can run anywhere in any order."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nvgym.agents.base import is_compiled
from nvgym.agents.registry import Maker
from nvgym.benchmarks.choice import optima
from nvgym.demand.parse import Demand
from nvgym.evaluation.kernel import run_lanes
from nvgym.inventory.dynamics import Reals
from nvgym.inventory.problem import Problem
from nvgym.simulation.policy import Optima
from nvgym.simulation.world import bytes_per_lane
from nvgym.streams import Keys, Use, derive, seed_keys

# Enough to spread the cost of calling `act`. With a power of two, rows would share cache sets.
COMPILED_LANES = 480
SHORT_HORIZON = 250  # Below this, setting up a batch takes longer than playing it,
SHORT_BATCHES = 5  # so this many are played as one.
PLAIN_LANES = 1024  # Calls into Python cost the same for any batch, so these are larger.
BATCH_BYTES = 2**28
BLOCK_PERIODS = 2**27  # About a second of work for a compiled baseline.


@dataclass(frozen=True)
class Study:
    """Everything but the agent that decides the numbers.

    The unit of statistics is the distribution when there are several, and else the path.
    """

    problem: Problem
    demand: Demand
    periods: tuple[int, ...]  # When regret is noted, in rising order. The last is the horizon.
    distributions: int
    paths: int
    seed: int
    realized: bool = False
    use: Use = Use.TEST

    @property
    def units(self) -> int:
        return self.distributions if self.distributions > 1 else self.paths

    @property
    def paths_per_unit(self) -> int:
        return self.paths if self.distributions > 1 else 1

    def distribution_keys(self, indices: NDArray[np.int64]) -> Keys:
        return derive(seed_keys([self.seed], self.use), indices)

    def pmfs(self, indices: NDArray[np.int64]) -> Reals:
        return self.demand.draw(self.distribution_keys(indices), self.problem.beta)


@dataclass(frozen=True)
class Block:
    """One agent on the units `start` to `stop − 1` of a study."""

    study: Study
    maker: Maker
    start: int
    stop: int
    lanes: int  # Played at a time.

    @property
    def periods(self) -> int:
        """How many periods it simulates."""
        return (self.stop - self.start) * self.study.paths_per_unit * self.study.periods[-1]

    def run(self) -> Reals:
        """`[unit, column]`: mean regret at each of the study's periods, and last its carry-over."""
        study, per_unit = self.study, self.study.paths_per_unit
        periods, fixed = np.array(study.periods, np.int64), study.demand.fixed is not None
        sums = np.zeros((self.stop - self.start, periods.size + 1))
        for first in range(self.start * per_unit, self.stop * per_unit, self.lanes):
            lanes = np.arange(first, min(first + self.lanes, self.stop * per_unit))
            distribution, path = np.divmod(lanes, study.paths)
            pmfs = study.pmfs(np.arange(distribution[0], distribution[-1] + 1))
            rows = distribution - distribution[0]
            best = _rows(optima(study.problem, pmfs, fixed=fixed), rows)
            keys = derive(derive(study.distribution_keys(distribution), Use.DEMAND), path)
            scores = run_lanes(
                study.problem, self.maker, pmfs[rows], best, keys, periods, study.realized
            )
            # This adds path by path, so the sums do not depend on where a batch ends.
            np.add.at(sums, lanes // per_unit - self.start, scores)
        return sums / per_unit


def _rows(best: Optima, rows: NDArray[np.int64]) -> Optima:
    policy = best.policy._replace(
        reorder_point=best.policy.reorder_point[rows], order_up_to=best.policy.order_up_to[rows]
    )
    return best._replace(cost=best.cost[rows], policy=policy)


def batch_lanes(problem: Problem, maker: Maker, horizon: int = SHORT_HORIZON) -> int:
    wanted = PLAIN_LANES
    if is_compiled(maker(problem, 0)):
        wanted = COMPILED_LANES * (SHORT_BATCHES if horizon < SHORT_HORIZON else 1)
    return max(1, min(wanted, BATCH_BYTES // bytes_per_lane(problem)))


def split(study: Study, maker: Maker) -> list[Block]:
    """Blocks that depend on the study alone, so that even a plain agent's coins repeat."""
    lanes, per_unit = batch_lanes(study.problem, maker, study.periods[-1]), study.paths_per_unit
    paths = min(BLOCK_PERIODS // study.periods[-1], study.units * per_unit // 16)
    size = max(1, max(1, paths // lanes) * lanes // per_unit)
    return [
        Block(study, maker, start, min(start + size, study.units), lanes)
        for start in range(0, study.units, size)
    ]
