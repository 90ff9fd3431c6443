"""A study's settings, and its split into blocks that can run anywhere in any order."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from nvgym.agents.base import is_compiled
from nvgym.agents.registry import Maker
from nvgym.arrays import Longs, Reals
from nvgym.evaluation.batches import Paths, start_batch
from nvgym.evaluation.columns import Columns, column_count
from nvgym.simulation.accounts import Snapshot
from nvgym.streams import Keys, Use, derive, seed_keys

# Enough to spread the cost of calling `act`. With a power of two, rows would share cache sets.
COMPILED_LANES = 480
SHORT_HORIZON = 250  # Below this, setting up a batch takes longer than playing it,
SHORT_BATCHES = 5  # so this many are played as one.
PLAIN_LANES = 1024  # Calls into Python cost the same for any batch, so these are larger.
BATCH_BYTES = 2**28
BLOCK_PERIODS = 2**27  # About a second of work for a compiled baseline.
LEAST_BLOCKS = 16  # So that all threads have work, where there are batches enough.


@dataclass(frozen=True)
class Study:
    """Everything but the agent that decides the numbers.

    The unit of statistics is the distribution when there are several, and else the path.
    """

    setting: Any  # A `Setting` or a `NetworkSetting`. Those who made the study know which.
    periods: tuple[int, ...]  # When regret is noted, in rising order. The last is the horizon.
    distributions: int
    paths: int  # From each distribution.
    seed: int
    realized: bool = False
    use: Use = Use.TEST
    keeps_accounts: bool = False

    @property
    def horizon(self) -> int:
        return self.periods[-1]

    @property
    def units(self) -> int:
        if self.distributions > 1:
            return self.distributions
        return self.paths

    @property
    def paths_per_unit(self) -> int:
        if self.distributions > 1:
            return self.paths
        return 1

    @property
    def columns(self) -> int:
        """How many numbers it gives for each unit."""
        return column_count(len(self.periods), self.keeps_accounts)

    def named(self, table: Reals) -> Columns:
        """The columns of a table of its results, by name."""
        return Columns.of(table, len(self.periods))

    # Its demand. A lane is a path, and they are numbered through all distributions.

    def distribution_keys(self, indices: Longs) -> Keys:
        return derive(seed_keys([self.seed], self.use), indices)

    def pmfs(self, indices: Longs) -> Reals:
        """What the demand process draws for each: a distribution, if it never changes."""
        return self.setting.draw(self.distribution_keys(indices))

    def keys_of(self, lanes: Longs) -> tuple[Keys, Keys]:
        """The keys of these paths' distributions, and their own."""
        distribution, path = np.divmod(lanes, self.paths)
        origins = self.distribution_keys(distribution)
        return origins, derive(derive(origins, Use.DEMAND), path)

    def paths_of(self, lanes: Longs) -> Paths:
        """The paths with these numbers, which follow one another."""
        origins, keys = self.keys_of(lanes)
        distributions = lanes.astype(np.int64) // self.paths
        first = distributions[0]
        rows = distributions - first
        if self.setting.demand.history is not None:
            stretches = self.setting.stretches(origins, self.horizon)
            return Paths(self.horizon, keys, None, rows, stretches)
        drawn = self.pmfs(np.arange(first, distributions[-1] + 1))
        return Paths(self.horizon, keys, drawn, rows, stretches=[])

    def demand_identity(self) -> tuple[Any, ...]:
        """What tells this study's demand from another with the same label."""
        demand = self.setting.demand
        if demand.history is not None and demand.feature_count:
            return demand.history.sales, demand.history.periods, demand.history.features
        if demand.history is not None:
            return demand.history.sales, demand.history.periods
        first_draws = self.pmfs(np.arange(min(self.distributions, 4)))
        return demand.function, first_draws.round(9).astype("<f8").tobytes()

    # Playing it.

    def play(self, maker: Maker, lanes: Longs) -> Reals:
        """Play these paths, and give a row for each."""
        paths = self.paths_of(lanes)
        batch = start_batch(self.setting, paths, maker, self.realized, self.keeps_accounts)
        table = np.zeros((lanes.size, self.columns), order="F")  # It is filled column by column.
        columns = self.named(table)
        lengths = paths.lengths
        noted = 0  # How many of the study's periods have passed.
        for length in np.unique(lengths).tolist():  # Only recorded paths differ in their length.
            passing = [period for period in self.periods[noted:] if period < length]
            curve = np.empty((len(passing) + 1, lanes.size))
            batch.play([*passing, length], curve)
            on_the_way = columns.curve[:, noted : noted + len(passing)]
            np.copyto(on_the_way.T, curve[:-1], where=lengths >= length)
            noted += len(passing)
            # A path that ends here keeps its last figures from now on.
            ends_here = lengths == length
            np.copyto(columns.curve[:, noted:].T, curve[-1], where=ends_here)
            if self.keeps_accounts:
                np.copyto(columns.accounts.T, batch.accounts(), where=ends_here)
        columns.carry_over[:] = batch.carry_over()
        return table

    def first_path(self, maker: Maker) -> Iterator[Snapshot]:
        """The first path before period 1, and after each period."""
        paths = self.paths_of(np.arange(1))
        batch = start_batch(self.setting, paths, maker, realized=False, keeps_accounts=False)
        for period in range(paths.lengths[0] + 1):
            batch.play([period])
            yield batch.snapshot()

    def block_at(self, unit: int, maker: Maker) -> "Block":
        """The block that holds this unit."""
        return next(block for block in split(self, maker) if unit < block.stop)

    def lanes_at_once(self, agent: Any) -> int:
        """How many paths of this agent make one batch."""
        if not is_compiled(agent):
            wanted = PLAIN_LANES
        elif self.horizon < SHORT_HORIZON:
            wanted = COMPILED_LANES * SHORT_BATCHES
        else:
            wanted = COMPILED_LANES
        bytes_per_lane = self.setting.bytes_per_lane
        history = self.setting.demand.history
        if history is not None:
            bytes_per_lane += 16 * len(history.periods)
        return max(1, min(wanted, BATCH_BYTES // bytes_per_lane))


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
        return (self.stop - self.start) * self.study.paths_per_unit * self.study.horizon

    def run(self) -> Reals:
        """Play the block, and give a row for each unit: the mean over its paths."""
        per_unit = self.study.paths_per_unit
        last_lane = self.stop * per_unit
        sums = np.zeros((self.stop - self.start, self.study.columns))
        for first in range(self.start * per_unit, last_lane, self.lanes):
            lanes = np.arange(first, min(first + self.lanes, last_lane), dtype=np.int64)
            rows = self.study.play(self.maker, lanes)
            _add_rows(sums, lanes // per_unit - self.start, rows)
        return sums / per_unit


def _add_rows(sums: Reals, units: Longs, rows: Reals) -> None:
    """Add path by path, so that the sums do not depend on where a batch ends."""
    for column in range(sums.shape[1]):  # NumPy is quick at this in one dimension only.
        np.add.at(sums[:, column], units, rows[:, column])


def split(study: Study, maker: Maker) -> list[Block]:
    """Blocks that depend on the study alone, so that even a plain agent's coins repeat."""
    lanes = study.lanes_at_once(maker(study.setting.problem, 0))
    all_paths = study.units * study.paths_per_unit
    most_paths = min(BLOCK_PERIODS // study.horizon, all_paths // LEAST_BLOCKS)
    batches = max(1, most_paths // lanes)
    units = max(1, batches * lanes // study.paths_per_unit)
    return [
        Block(study, maker, start, min(start + units, study.units), lanes)
        for start in range(0, study.units, units)
    ]
