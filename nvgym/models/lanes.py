"""Episodes of a model, side by side in NumPy. The envs and `compare` both play these."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nvgym import checks
from nvgym._jit.jit import compiled
from nvgym.arrays import Ints, Longs, Reals, Singles
from nvgym.demand.stretches import Stretch
from nvgym.models.base import Array, Draws, Outcome, State, Truth
from nvgym.models.setting import NetworkSetting
from nvgym.pickled import Data, arrays_of, with_arrays
from nvgym.simulation.accounts import Accounts, Snapshot
from nvgym.streams import STREAM_WORDS, Keys, Streams, Use, next_bits, start_streams

DRAWN = -1  # In the table of replayed demands: this one is drawn.


class Optimum(NamedTuple):
    """What `oracle` is told of some lanes."""

    truth: Truth
    row: Longs  # Each lane's, in the tables of `truth`.


class Period(NamedTuple):
    """What one period brought in each lane."""

    outcome: Outcome
    regret: Reals
    realized_regret: Reals | None

    def loss(self, reward: str) -> Reals:
        """Minus the reward of this kind."""
        if reward == "cost":
            return self.outcome.cost
        if reward == "realized_regret":
            assert self.realized_regret is not None, "the lanes were made without it"
            return self.realized_regret
        return self.regret


class Lanes:
    """Lanes that `load` and `start` make ready to play.

    With the same keys and distributions, they have the demands that the single item has.
    """

    def __init__(self, setting: NetworkSetting, count: int, realized: bool = False) -> None:
        self.problem = setting.problem
        checks.memory(
            count * setting.bytes_per_lane,
            f"{count:,} lanes of {self.problem.title} with max_demand {self.problem.max_demand:,}",
            "use fewer lanes, a lower max_demand or shorter lead times",
        )
        self.count = count
        self.state = self.problem.start(count)
        self.oracle_state: State = None  # Of the optimal policy, on the same demands.
        if realized:
            self.oracle_state = self.problem.start(count)
        self.streams = np.zeros((STREAM_WORDS, count), np.uint32)
        self.replayed = np.zeros((0, count), np.int32)  # [period, lane]
        self.row = np.zeros(count, np.int64)  # Each lane's, in the tables below.
        self.pmfs: Reals | None = None
        self.truth: Truth = None
        self._thresholds = np.zeros((1, 0), np.int32)
        self._sums: _Sums | None = None  # Only a study keeps them.
        self._last: Outcome = None
        if setting.demand.fixed is not None:
            self.share(setting.demand.fixed[None], self.row, setting.fixed_truth)

    def share(self, pmfs: Reals, row: Longs, truth: Truth = None) -> None:
        """Give each lane its `row` of these distributions."""
        if truth is None:
            truth = self.problem.solve(pmfs)
        self.truth = truth
        self.pmfs = pmfs
        self.row = row
        self._thresholds = _thresholds(pmfs)

    def load(self, lanes: Longs, pmfs: Reals) -> None:
        """Give each of `lanes` its row of `pmfs`, or the only one. The first call covers all."""
        if len(pmfs) == self.count:
            self.share(pmfs, np.arange(self.count))
            return
        solved = self.problem.solve(pmfs)
        if self.pmfs is None:
            self.truth = solved._make(table.repeat(self.count, axis=0) for table in solved)
            self.pmfs = pmfs.repeat(self.count, axis=0)
            self.row = np.arange(self.count)
            self._thresholds = _thresholds(self.pmfs)
            return
        for table, rows in zip(self.truth, solved, strict=True):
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
        streams = np.empty((STREAM_WORDS, lanes.size), np.uint32)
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
        self._last = outcome
        if self._sums is not None:
            self._sums.add(outcome)
        if self.truth is None:  # Of a history, which is scored by its cost.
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

    def optimum(self) -> Optimum:
        return Optimum(self.truth, self.row)

    def open_accounts(self) -> None:
        """Keep accounts from here on."""
        self._sums = _Sums(self.count)

    def accounts(self) -> Accounts:
        sums = self._sums
        assert sums is not None, "open the accounts first"
        mean_stock = sums.held / np.maximum(self.state.elapsed, 1)
        return Accounts(sums.cost, sums.demanded, sums.served, mean_stock, np.zeros(self.count))

    def snapshot(self) -> Snapshot:
        """The first lane. No one level is best here, whatever the state."""
        if self._last is None:
            return Snapshot(demand=0, level=0, best_level=0)
        return Snapshot(int(self._last.demand[0]), int(self._last.level[0]), best_level=0)

    def to_data(self) -> Data:
        """Plain arrays for a pickle. The optimum is left out, as `from_data` can solve it again."""
        data = {
            "state": arrays_of(self.state),
            "streams": self.streams,
            "replayed": self.replayed,
            "pmfs": self.pmfs,
            "row": self.row,
        }
        if self.oracle_state is not None:
            data["oracle_state"] = arrays_of(self.oracle_state)
        return data

    def from_data(self, data: Data) -> None:
        """Make these new lanes what `to_data` described."""
        self.state = with_arrays(self.state, data["state"])
        if self.oracle_state is not None:
            self.oracle_state = with_arrays(self.oracle_state, data["oracle_state"])
        self.streams = data["streams"].copy()
        self.replayed = data["replayed"].copy()
        if self.truth is None and data["pmfs"] is not None:
            self.share(data["pmfs"].copy(), data["row"].copy())

    def _next_demands(self) -> Longs:
        demands = np.empty(self.count, np.int64)
        _draw(self.streams, self._thresholds, self.row, demands)
        if not len(self.replayed):
            return demands
        elapsed = self.state.elapsed
        replayed = self.replayed[np.minimum(elapsed, len(self.replayed) - 1), np.arange(self.count)]
        return np.where((replayed == DRAWN) | (elapsed >= len(self.replayed)), demands, replayed)


class _Sums:
    """Each lane's sums over the periods so far."""

    def __init__(self, lanes: int) -> None:
        self.cost = np.zeros(lanes)
        self.demanded = np.zeros(lanes)
        self.served = np.zeros(lanes)  # Straight from stock.
        self.held = np.zeros(lanes)  # At the end of a period, at all stages together.

    def add(self, outcome: Outcome) -> None:
        self.cost += outcome.cost
        self.demanded += outcome.demand
        self.served += np.clip(outcome.level, 0, outcome.demand)
        self.held += np.maximum(np.atleast_2d(outcome.inventory), 0).sum(0)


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
