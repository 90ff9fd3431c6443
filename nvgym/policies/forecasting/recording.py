"""Plays `adaptive` on given demand, and keeps what a trainer needs to replay it with gradients."""

from typing import Any, NamedTuple

import numpy as np

from nvgym._jit.jit import compiled
from nvgym.agents.base import own_of
from nvgym.arrays import Ints, Reals, Singles
from nvgym.inventory.dynamics import step
from nvgym.inventory.problem import Problem
from nvgym.inventory.state import System, has_late_deliveries
from nvgym.models.single_item.period import Rules, Stock, rules_of, stock_of
from nvgym.policies.forecasting.act import decide
from nvgym.policies.forecasting.agent import Forecaster
from nvgym.policies.forecasting.conditions import term_shares
from nvgym.policies.forecasting.network import DECISION_ROWS
from nvgym.policies.network import Network
from nvgym.simulation.policy import Own

DECISIONS = 32  # The periods of a window whose orders are learned from.
_AFTERMATH = 20  # Periods past an order's own in which what it leaves behind is still paid for.


class Episodes(NamedTuple):
    """A batch that is ready to play. The last axis of an array is the lane."""

    problem: Problem
    system: System
    demands: Ints  # [period]: the episode, and `tail_of(problem)` more.
    features: Reals  # [period, feature], for a protection interval past the last demand.
    pooled: Reals = np.zeros(0)  # From `pool_items`, if the lanes are a history's first items.
    weight: float = 1.0
    watched: Any = 0  # The first periods of each lane, in which the agent may not order.


class Windows(NamedTuple):
    """Stretches of episodes: `DECISIONS` periods and a tail. The last axis is the window."""

    rules: Rules
    stock: Stock  # At the start.
    targets: Singles  # [period]
    demands: Singles
    lead_times: Singles
    waits: Singles  # From the end of the tail to the next order, or to the end of the episode.
    censored: Singles  # 1 if a sell-out hides the demand.
    weights: Singles


class Recording(NamedTuple):
    decisions: Any  # [window, period, row], for the first `DECISIONS`: see `network.py`.
    term_shares: Any  # See `conditions.py`.
    windows: Windows


def tail_of(problem: Problem) -> int:
    """The periods that it takes to see what an order cost, in whole windows."""
    life = min(problem.shelf_life or 0, DECISIONS)
    periods = problem.lead_time + max(problem.review_period, life) + _AFTERMATH
    return -(-periods // DECISIONS) * DECISIONS


def record(episodes: Episodes, network: Network) -> Recording:
    problem, system, demands, features, pooled, weight, watched = episodes
    (periods, lanes), length = demands.shape, DECISIONS + tail_of(problem)
    agent = Forecaster(problem, 0, network=network)
    own = own_of(agent, np.zeros(lanes, np.uint64))._replace(pooled=pooled)
    own.item[:], own.decides_from[:] = np.arange(lanes), watched
    decisions = np.zeros((periods, DECISION_ROWS, lanes), np.float32)
    targets, orders, lead_times = np.zeros((3, periods + 1, lanes), np.int32)
    starts, stocks = np.arange(0, periods - length + 1, DECISIONS), []
    for stop in (*starts[1:], periods):
        stocks.append(stock_of(system))
        _play(system, own, demands, features, stop, decisions, targets, orders, lead_times)

    orders[periods] = 1  # So that every wait ends.

    def cut(table: np.ndarray, length: int) -> Singles:
        return np.concatenate([table[each : each + length] for each in starts], -1, dtype="f")

    def for_each(value: float) -> Singles:
        return np.full(starts.size * lanes, value, "f")

    waits = [(orders[start + length :] > 0).argmax(0) for start in starts]
    windows = Windows(
        rules=Rules._make(np.tile(each.astype("f"), starts.size) for each in rules_of(system)),
        stock=Stock._make(
            np.concatenate(each, -1, dtype="f") for each in zip(*stocks, strict=True)
        ),
        targets=cut(targets, length),
        demands=cut(demands, length),
        lead_times=cut(lead_times, length),
        waits=np.concatenate(waits, dtype="f"),
        censored=for_each(problem.censored),
        weights=for_each(weight),
    )
    by_window = np.ascontiguousarray(cut(decisions, DECISIONS).transpose(2, 0, 1))
    return Recording(by_window, term_shares(problem, pooled.size > 0), windows)


@compiled
def _play(
    system: System,
    own: Own,
    demands: Ints,
    features: Reals,
    stop: int,
    decisions: Singles,
    targets: Ints,
    orders: Ints,
    lead_times: Ints,
) -> None:
    seen = system.seen
    for now in range(seen.elapsed[0], stop):
        for ahead in range(len(seen.features)):
            for feature in range(seen.features.shape[1]):
                for lane in range(seen.elapsed.size):
                    seen.features[ahead, feature, lane] = features[now + ahead, feature, lane]
        shown = decide(seen, own, targets[now])
        step(system, targets[now], demands[now])
        for row in range(DECISION_ROWS):
            for lane in range(min(shown.shape[1], seen.elapsed.size)):
                decisions[now, row, lane] = shown[row, lane]
        for lane in range(seen.elapsed.size):
            orders[now, lane], is_late = system.orders[lane], has_late_deliveries(seen)
            lead_times[now, lane] = (
                system.supplier.lead_times[0, lane] if is_late else len(seen.open_orders)
            )
