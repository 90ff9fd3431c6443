"""Recorded demand as a process: what each lane plays at each step, in place of a draw.

A replay in an env, a study of a history, a backtest and a search by hindsight all play this.
"""

from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np

from nvgym import checks
from nvgym._jit.jit import borrowing
from nvgym._jit.lanes import each_lane
from nvgym.arrays import Ints, Longs, Reals, Singles
from nvgym.demand.stretches import Stretch
from nvgym.inventory.state import Seen

NOT_RECORDED = -1


class RecordedDemand(NamedTuple):
    """The demands that lanes replay, with their places in a calendar and their features."""

    demands: Ints  # [step, lane], or one column for all. `NOT_RECORDED` is drawn, or else 0.
    periods: Ints  # [step, lane]: `seen.period` at each step, and after the last. Or no rows.
    grows_bound: bool  # Whether agents are told the largest demand so far as the bound.
    features: Singles  # [item, period, k]. The last period holds from there on.
    items: Ints  # [lane]: its row of `features`, or `NOT_RECORDED`. Empty with no features.


def recorded_demand(
    demands: Ints,
    periods: Ints | None = None,
    *,
    grows_bound: bool = False,
    features: Reals | Singles | None = None,
    items: Ints | Longs | None = None,
) -> RecordedDemand:
    """These demands, as `[step, lane]`. Without `periods`, each lane plays 0, 1, 2 and so on."""
    if periods is None:
        periods = demands[:0]
    if features is None:
        features = np.zeros((0, 0, 0))
        items = np.zeros(0, np.int32)
    return RecordedDemand(
        demands=demands,
        periods=periods,
        grows_bound=grows_bound,
        features=np.require(features, np.float32, ("C", "W")),
        items=np.array(items, np.int32),
    )


def with_stretches(
    recorded: RecordedDemand, seen: Seen, lanes: Longs, stretches: Sequence[Stretch]
) -> RecordedDemand:
    """Give these lanes a stretch each, one for all, or none. The same tables, if they have room."""
    if seen.features.size:
        recorded = _with_features(recorded, seen, lanes, stretches)
    demands = with_columns(recorded.demands, lanes, [each.demands for each in stretches])
    periods = recorded.periods
    if seen.period is not seen.elapsed:  # The lanes have places of their own in a history.
        periods = with_columns(periods, lanes, [each.periods_and_next() for each in stretches])
    if demands is recorded.demands and periods is recorded.periods:
        return recorded
    return recorded._replace(demands=demands, periods=periods)


def _with_features(
    recorded: RecordedDemand, seen: Seen, lanes: Longs, stretches: Sequence[Stretch]
) -> RecordedDemand:
    """Give these lanes the features of their stretches. Each lane is an item of its own."""
    tables = [stretch.features for stretch in stretches if stretch.features is not None]
    if not tables:
        if recorded.items.size:
            recorded.items[lanes] = NOT_RECORDED
        return recorded
    ahead, count, all_lanes = seen.features.shape
    periods = np.arange(len(tables[0]) + ahead)
    room = recorded.features.shape[1]
    if periods.size > room:
        checks.memory(4 * all_lanes * periods.size * count, "the features", "use fewer lanes")
        features = np.zeros((all_lanes, periods.size, count), np.float32)
        items = np.full(all_lanes, NOT_RECORDED, np.int32)
        if room:
            features[:, :room] = recorded.features
            items[:] = recorded.items
        recorded = recorded._replace(features=features, items=items)
    for lane, table in zip(lanes, cycle(tables)):
        recorded.features[lane, : periods.size] = table[periods % len(table)]
    recorded.items[lanes] = lanes
    return recorded


def with_columns(table: Ints, lanes: Longs, columns: list[Ints]) -> Ints:
    """The table with a column for each of `lanes`, one for all, or none. It is copied to grow."""
    longest = max((column.size for column in columns), default=0)
    if longest > len(table):
        checks.memory(4 * longest * table.shape[1], "the replay", "use fewer lanes")
        table = np.pad(table, ((0, longest - len(table)), (0, 0)), constant_values=NOT_RECORDED)
    if table.size:
        table[:, lanes] = NOT_RECORDED
    for lane, column in zip(lanes, cycle(columns)):
        table[: column.size, lane] = column
    return table


@borrowing
def begin(recorded: RecordedDemand, seen: Seen, lane: int) -> None:
    """Put one lane in its first recorded period."""
    if len(recorded.periods):
        seen.period[lane] = recorded.periods[0, lane]
    if recorded.items.size:
        _show_lane(recorded, seen, lane)


@borrowing
def show_features(recorded: RecordedDemand, seen: Seen) -> None:
    """Give each lane the features of its protection interval."""
    for lane in range(recorded.items.size):
        _show_lane(recorded, seen, lane)


@borrowing
def _show_lane(recorded: RecordedDemand, seen: Seen, lane: int) -> None:
    item = recorded.items[lane]
    last = recorded.features.shape[1] - 1
    if item != NOT_RECORDED:
        for ahead in range(len(seen.features)):
            period = min(seen.period[lane] + ahead, last)
            for feature in range(seen.features.shape[1]):
                seen.features[ahead, feature, lane] = recorded.features[item, period, feature]


@borrowing
def read_step(recorded: RecordedDemand, step: int, demands: Ints) -> None:
    """Write the demands of lanes that are all at this step."""
    row = recorded.demands[step]
    if row.size == 1:
        demands[:] = row[0]
    for lane in each_lane(row.size):
        demands[lane] = max(row[lane], np.int32(0))


@borrowing
def replace_draws(recorded: RecordedDemand, seen: Seen, demands: Ints) -> None:
    """Replace the drawn demand of each lane that has a recorded one for its own step."""
    steps = len(recorded.demands)
    if steps:
        for lane in range(demands.size):
            given = recorded.demands[min(seen.elapsed[lane], steps - 1), lane]
            if given != NOT_RECORDED:
                demands[lane] = given


@borrowing
def leave_period(recorded: RecordedDemand, seen: Seen) -> None:
    """Set `seen.period` to the very next one, as summing up a period needs. It may be skipped."""
    if len(recorded.periods):
        for lane in each_lane(seen.period.size):
            seen.period[lane] += 1


@borrowing
def enter_next_period(recorded: RecordedDemand, seen: Seen, demands: Ints) -> None:
    """After these demands, go on to each lane's next recorded period."""
    steps = len(recorded.periods)
    if steps:
        for lane in range(demands.size):
            period = recorded.periods[min(seen.elapsed[lane], steps - 1), lane]
            seen.period[lane] = max(period, seen.period[lane])
    show_features(recorded, seen)
    if recorded.grows_bound:
        for lane in each_lane(demands.size):
            seen.max_demand[lane] = max(seen.max_demand[lane], demands[lane])
