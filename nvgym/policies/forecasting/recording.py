"""Plays `adaptive` on given demand, and keeps what a trainer needs to replay it with gradients."""

import math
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
from nvgym.policies.forecasting.correction.conditions import term_shares
from nvgym.policies.forecasting.correction.network import DECISION_ROWS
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
    goes_on: bool = False  # Whether the stock that is left at the end is still held after it.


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


class _Log(NamedTuple):
    """The first axis of each is the period, and the last the lane."""

    decisions: Singles
    targets: Ints
    orders: Ints
    lead_times: Ints


def tail_of(problem: Problem) -> int:
    """The periods that it takes to see what an order cost, in whole windows."""
    life = min(problem.shelf_life or 0, DECISIONS)
    periods = problem.lead_time + max(problem.review_period, life) + _AFTERMATH
    return math.ceil(periods / DECISIONS) * DECISIONS


def record(episodes: Episodes, network: Network) -> Recording:
    """Play the episodes, and cut them into windows that overlap by their tails."""
    periods, lanes = episodes.demands.shape
    length = DECISIONS + tail_of(episodes.problem)
    starts = np.arange(0, periods - length + 1, DECISIONS)
    log, stocks = _play_all(episodes, network, starts)

    def cut(table: np.ndarray, length: int) -> Singles:
        pieces = [table[start : start + length] for start in starts]
        return np.concatenate(pieces, axis=-1, dtype=np.float32)

    def for_each_window(value: Any) -> Singles:
        return np.tile(np.broadcast_to(value, lanes), starts.size).astype(np.float32)

    waits = [_waits(episodes, log.orders[start + length :]) for start in starts]
    stock_fields = zip(*stocks, strict=True)
    windows = Windows(
        rules=Rules._make(for_each_window(rule) for rule in rules_of(episodes.system)),
        stock=Stock._make(np.concatenate(each, -1, dtype=np.float32) for each in stock_fields),
        targets=cut(log.targets, length),
        demands=cut(episodes.demands, length),
        lead_times=cut(log.lead_times, length),
        waits=np.concatenate(waits, dtype=np.float32),
        censored=for_each_window(episodes.problem.censored),
        weights=for_each_window(episodes.weight),
    )
    decisions = np.ascontiguousarray(cut(log.decisions, DECISIONS).transpose(2, 0, 1))
    shares = term_shares(episodes.problem, in_backtest=episodes.pooled.size > 0)
    return Recording(decisions, shares, windows)


def _waits(episodes: Episodes, later_orders: Ints) -> Any:
    """The periods until each lane's next order, or else until its stock is no longer held."""
    until_end = np.full(later_orders.shape[1], len(later_orders))
    if episodes.goes_on:  # An item will wait about as long for a sale as it has waited already.
        until_end += np.logical_and.accumulate(episodes.demands[::-1] == 0).sum(0)
    until_order = np.logical_and.accumulate(later_orders == 0).sum(0)
    return np.where(later_orders.any(0), until_order, until_end)


def _play_all(episodes: Episodes, network: Network, starts: Any) -> tuple[_Log, list[Stock]]:
    """Also returns the stock as each period of `starts` opened."""
    periods, lanes = episodes.demands.shape
    agent = Forecaster(episodes.problem, 0, network=network)
    own = own_of(agent, np.zeros(lanes, np.uint64))._replace(pooled=episodes.pooled)
    own.item[:] = np.arange(lanes)
    own.decides_from[:] = episodes.watched
    log = _Log(
        decisions=np.zeros((periods, DECISION_ROWS, lanes), np.float32),
        targets=np.zeros((periods, lanes), np.int32),
        orders=np.zeros((periods, lanes), np.int32),
        lead_times=np.zeros((periods, lanes), np.int32),
    )
    stocks = []
    for stop in (*starts[1:], periods):
        stocks.append(_stock_in_step_with_reviews(episodes.system))
        _play(episodes.system, own, episodes.demands, episodes.features, stop, log)
    return log, stocks


def _stock_in_step_with_reviews(system: System) -> Stock:
    """The plain period reviews at multiples of the review period, so its clock is set to match."""
    seen = system.seen
    next_review = seen.elapsed + seen.until_review
    shift = -next_review % seen.review_period
    stock = stock_of(system)
    return stock._replace(elapsed=stock.elapsed + shift)


@compiled
def _play(system: System, own: Own, demands: Ints, features: Reals, stop: int, log: _Log) -> None:
    seen = system.seen
    lanes = seen.elapsed.size
    for now in range(seen.elapsed[0], stop):
        for ahead in range(len(seen.features)):
            for feature in range(seen.features.shape[1]):
                for lane in range(lanes):
                    seen.features[ahead, feature, lane] = features[now + ahead, feature, lane]
        shown = decide(seen, own, log.targets[now])
        step(system, log.targets[now], demands[now])

        if shown.size:
            for row in range(DECISION_ROWS):
                for lane in range(lanes):
                    log.decisions[now, row, lane] = shown[row, lane]
        for lane in range(lanes):
            log.orders[now, lane] = system.orders[lane]
            log.lead_times[now, lane] = len(seen.open_orders)
            if has_late_deliveries(seen):
                log.lead_times[now, lane] = system.supplier.lead_times[0, lane]
