"""Episodes of a model, side by side in NumPy. The envs and `compare` both play these."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nvgym import checks
from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Longs, Reals, Singles
from nvgym.demand.stretches import Stretch
from nvgym.models.base import Array, Draws, Outcome, State, Truth
from nvgym.models.setting import ModelSetting
from nvgym.streams import Keys, Streams, Use, next_bits, start_streams

DRAWN = -1  # In the table of replayed demands: this one is drawn.


class Period(NamedTuple):
    outcome: Outcome
    regret: Reals
    realized_regret: Reals | None


class Lanes:
    """Lanes that `load` and `start` make ready to play.

    With the same keys and distributions, they have the demands that the single item has.
    """

    def __init__(self, setting: ModelSetting, count: int, realized: bool = False) -> None:
        self.problem = setting.problem
        checks.memory(
            count * setting.bytes_per_lane,
            f"{count:,} lanes of {self.problem.title} with max_demand {self.problem.max_demand:,}",
            "use fewer lanes, a lower max_demand or shorter lead times",
        )
        self.count = count
        self.state = self.problem.start(count)
        self.oracle_state = self.problem.start(count) if realized else None
        self.streams = np.zeros((4, count), np.uint32)
        self.replayed = np.zeros((0, count), np.int32)  # [period, lane]
        self.row = np.zeros(count, np.int64)  # Each lane's, in the tables below.
        self.pmfs: Reals | None = None
        self.truth: Truth = None
        self._thresholds = np.zeros((1, 0), np.int32)
        if setting.demand.fixed is not None:
            self.share(setting.demand.fixed[None], self.row, setting.fixed_truth)

    def share(self, pmfs: Reals, row: Longs, truth: Truth = None) -> None:
        """Give each lane its `row` of these distributions."""
        self.truth = self.problem.solve(pmfs) if truth is None else truth
        self.pmfs = pmfs
        self.row = row
        self._thresholds = _thresholds(pmfs)

    def load(self, lanes: Longs, pmfs: Reals) -> None:
        """Give each of `lanes` a distribution of its own. The first call must cover all lanes."""
        if self.pmfs is None or lanes.size == self.count:
            self.share(pmfs, np.arange(self.count))
            return
        for table, rows in zip(self.truth, self.problem.solve(pmfs), strict=True):
            table[lanes] = rows
        self.pmfs[lanes] = pmfs
        self._thresholds[lanes] = _thresholds(pmfs)

    def start(self, lanes: Longs, keys: Keys, stretches: Sequence[Stretch] = ()) -> None:
        """Begin an episode in each of `lanes`, with a stretch each, one for all, or none."""
        starting = np.zeros(self.count, bool)
        starting[lanes] = True
        empty = self.problem.start(self.count)
        self.state = _where(starting, empty, self.state)
        if self.oracle_state is not None:
            self.oracle_state = _where(starting, empty, self.oracle_state)
        streams = np.empty((4, lanes.size), np.uint32)
        start_streams(streams, keys, Use.DEMAND.value)
        self.streams[:, lanes] = streams
        self._replay(lanes, stretches)

    def _replay(self, lanes: Longs, stretches: Sequence[Stretch]) -> None:
        longest = max((stretch.demands.size for stretch in stretches), default=0)
        if longest > len(self.replayed):
            checks.memory(4 * longest * self.count, "the replayed demands", "use fewer lanes")
            more = (0, longest - len(self.replayed))
            self.replayed = np.pad(self.replayed, (more, (0, 0)), constant_values=DRAWN)
        self.replayed[:, lanes] = DRAWN
        if len(stretches) == 1:
            self.replayed[:longest, lanes] = stretches[0].demands[:, None]
            return
        for lane, stretch in zip(lanes, stretches, strict=False):
            self.replayed[: stretch.demands.size, lane] = stretch.demands

    def step(self, action: Longs) -> Period:
        """Play one period in every lane, with checked actions as `[part, lane]`."""
        problem = self.problem
        draws = Draws(self._next_demands())
        opening = self.state
        self.state, outcome = problem.period(opening, action, draws)
        if self.truth is None:  # Only costs are wanted.
            return Period(outcome, outcome.cost, None)
        regret = problem.regret(self.truth, self.row, opening, outcome)
        if self.oracle_state is None:
            return Period(outcome, regret, None)
        best = problem.best_action(self.truth, self.row, self.oracle_state)
        self.oracle_state, of_oracle = problem.period(self.oracle_state, best, draws)
        return Period(outcome, regret, outcome.cost - of_oracle.cost)

    def observe(self) -> Singles:
        """The observations, as `[lane, field]`."""
        return np.ascontiguousarray(self.problem.observe(self.state).T)

    def _next_demands(self) -> Longs:
        demands = np.empty(self.count, np.int64)
        _draw(self.streams, self._thresholds, self.row, demands)
        if not len(self.replayed):
            return demands
        elapsed = self.state.elapsed
        replayed = self.replayed[np.minimum(elapsed, len(self.replayed) - 1), np.arange(self.count)]
        return np.where((replayed == DRAWN) | (elapsed >= len(self.replayed)), demands, replayed)


def _thresholds(pmfs: Reals) -> Ints:
    """Demand exceeds `d` when a draw of 31 bits exceeds `[row, d]`."""
    at_most = np.minimum(pmfs[:, :-1].cumsum(1), 1)
    return (np.rint(at_most * 2.0**31) - 1).astype(np.int32)


@compiled
def _draw(streams: Streams, thresholds: Ints, row: Longs, demands: Longs) -> None:
    for lane in range(demands.size):
        bits = next_bits(streams, lane)
        limits = thresholds[row[lane]]
        demand = 0
        for level in range(limits.size):
            demand += bits > limits[level]
        demands[lane] = demand


def _where(lanes: Array, chosen: State, others: State) -> State:
    """`np.where` for each array of two states. It makes new arrays, as outcomes share the old."""
    if not isinstance(chosen, tuple):
        return np.where(lanes, chosen, others)
    parts = [_where(lanes, *pair) for pair in zip(chosen, others, strict=True)]
    return type(chosen)(*parts)
