"""A study's settings, and its split into blocks that can run anywhere in any order."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from nvgym.agents.base import is_compiled
from nvgym.agents.registry import Maker
from nvgym.arrays import Longs, Reals
from nvgym.evaluation.paths import ACCOUNTS, Paths, play_paths, start
from nvgym.setting import Setting
from nvgym.simulation.state import Simulation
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

    setting: Setting
    periods: tuple[int, ...]  # When regret is noted, in rising order. The last is the horizon.
    distributions: int
    paths: int
    seed: int
    realized: bool = False
    use: Use = Use.TEST
    keeps_accounts: bool = False

    @property
    def units(self) -> int:
        return self.distributions if self.distributions > 1 else self.paths

    @property
    def paths_per_unit(self) -> int:
        return self.paths if self.distributions > 1 else 1

    @property
    def columns(self) -> int:
        """The regret at each of `periods`, its carry-over part, and any `ACCOUNTS`."""
        return len(self.periods) + 1 + len(ACCOUNTS) * self.keeps_accounts

    def distribution_keys(self, indices: Longs) -> Keys:
        return derive(seed_keys([self.seed], self.use), indices)

    def pmfs(self, indices: Longs) -> Reals:
        """What the demand process draws for each: a distribution, if it never changes."""
        return self.setting.demand.draw(self.distribution_keys(indices), self.setting.problem.beta)

    def demand_identity(self) -> tuple[Any, ...]:
        """What tells this study's demand from another with the same label."""
        demand = self.setting.demand
        if demand.history is not None:
            features = [demand.history.features] if demand.feature_count else []
            return demand.history.sales, demand.history.periods, *features
        drawn = self.pmfs(np.arange(min(self.distributions, 4))).round(9).astype("<f8")
        return demand.function, drawn.tobytes()

    def keys_of(self, lanes: Longs) -> tuple[Keys, Keys]:
        """Those of these paths' distributions, and their own."""
        distribution, path = np.divmod(lanes, self.paths)
        origins = self.distribution_keys(distribution)
        return origins, derive(derive(origins, Use.DEMAND), path)

    def paths_of(self, lanes: Longs) -> Paths:
        """The paths with these numbers, which follow one another."""
        rows = lanes // self.paths
        indices = np.arange(rows[0], rows[-1] + 1)
        drawn = self.pmfs(indices) if self.setting.demand.history is None else None
        return Paths(self.setting, self.periods[-1], *self.keys_of(lanes), drawn, rows - rows[0])

    def play(self, maker: Maker, lanes: Longs) -> Reals:
        """`[lane, column]`."""
        paths = self.paths_of(lanes)
        return play_paths(paths, maker, self.periods, self.realized, self.keeps_accounts)

    def first_path(self, maker: Maker) -> Iterator[Simulation]:
        """Its simulation before period 1, and after each period."""
        driver, (length,) = start(self.paths_of(np.arange(1)), maker, ())
        for period in range(length + 1):
            driver.play(period)
            yield driver.simulation

    def block_at(self, unit: int, maker: Maker) -> "Block":
        return next(block for block in split(self, maker) if unit < block.stop)

    def lanes_at_once(self, agent: Any) -> int:
        wanted, setting = PLAIN_LANES, self.setting
        if is_compiled(agent):
            wanted = COMPILED_LANES * (SHORT_BATCHES if self.periods[-1] < SHORT_HORIZON else 1)
        recorded = 0 if (history := setting.demand.history) is None else 16 * len(history.periods)
        return max(1, min(wanted, BATCH_BYTES // (setting.bytes_per_lane + recorded)))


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
        """`[unit, column]`: the means over each unit's paths."""
        per_unit = self.study.paths_per_unit
        sums = np.zeros((self.stop - self.start, self.study.columns))
        for first in range(self.start * per_unit, self.stop * per_unit, self.lanes):
            lanes = np.arange(first, min(first + self.lanes, self.stop * per_unit))
            _add_rows(sums, lanes // per_unit - self.start, self.study.play(self.maker, lanes))
        return sums / per_unit


def _add_rows(sums: Reals, units: Longs, rows: Reals) -> None:
    """Path by path, so that the sums do not depend on where a batch ends."""
    for column in range(sums.shape[1]):  # NumPy is quick at this in one dimension only.
        np.add.at(sums[:, column], units, rows[:, column])


def split(study: Study, maker: Maker) -> list[Block]:
    """Blocks that depend on the study alone, so that even a plain agent's coins repeat."""
    lanes, per_unit = study.lanes_at_once(maker(study.setting.problem, 0)), study.paths_per_unit
    paths = min(BLOCK_PERIODS // study.periods[-1], study.units * per_unit // 16)
    size = max(1, max(1, paths // lanes) * lanes // per_unit)
    return [
        Block(study, maker, first, min(first + size, study.units), lanes)
        for first in range(0, study.units, size)
    ]
