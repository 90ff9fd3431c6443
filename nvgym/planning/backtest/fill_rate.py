"""`fill_rate`: the ratio of costs at which an agent is expected to serve that share of units.

The past is replayed at several ratios. Its units are weighted to stand for the coming ones, since
it differs from what comes in three ways: the agent knew less, more items had yet to start selling,
and the sales happened to be rising or falling.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit, logit

from nvgym.arrays import Ints, Reals
from nvgym.demand.history import MISSING
from nvgym.planning.backtest.agents import BacktestAgent, with_pool
from nvgym.planning.backtest.batches import each_batch, series_of
from nvgym.planning.backtest.replay import replay
from nvgym.planning.backtest.task import Items, Task

_MOST_ITEMS = 1000  # A larger file is sampled.
_RATIOS = (0.01, 0.9999)
_NEAR_ENOUGH, _MOST_TRIES = 0.001, 9
_RECENCY = 4  # A period weighs as this power of its number, so the last quarter has 3/4 of all.


def at_fill_rate(
    task: Task, agent: BacktestAgent, wanted: float, periods: int, workers: int, notes: list[str]
) -> Task:
    """The task with the ratio that is to serve `wanted` after its first `periods`."""
    past, weights = _weighted_sample(task, periods)
    agent, served = with_pool(past, agent, workers), dict[float, float]()
    low, high = logit(_RATIOS)
    odds = float(np.clip(logit(wanted) - 1, low, high))
    for _ in range(_MOST_TRIES):
        ratio = round(float(expit(odds)), 4)
        if ratio in served:
            break
        served[ratio] = share = _served(past.at_service_level(ratio), agent, weights, workers)
        if abs(share - wanted) < _NEAR_ENOUGH:
            break
        odds = float(np.clip(_next_odds(served, wanted), low, high))
    ratio = min(served, key=lambda each: abs(served[each] - wanted))
    notes.append(
        f"For a fill rate of {100 * wanted:g}%, took a service level of {100 * ratio:.4g}%. "
        f"Going by the sales up to {past.history.periods[-1]}, {agent.name} will serve about "
        f"{served[ratio]:.1%} of units with it."
        + " None that was tried came nearer."
        * (abs(served[ratio] - wanted) > 0.01)
    )
    return task.at_service_level(ratio)


def _next_odds(served: dict[float, float], wanted: float) -> float:
    """In log-odds, the fill rate is nearly a straight line in the ratio."""
    odds = logit(list(served))
    gaps = logit(np.clip(list(served.values()), 1e-4, 1 - 1e-5)) - logit(wanted)
    if (gaps > 0).all() or (gaps < 0).all():
        return float(odds[-1] - np.sign(gaps[-1]) * max(1.3 * abs(gaps[-1]), 0.1 * 2 ** len(odds)))
    below = np.where(gaps < 0, odds, -np.inf).argmax()
    above = np.where(gaps < 0, np.inf, odds).argmin()
    share = np.clip(gaps[below] / (gaps[below] - gaps[above]), 0.1, 0.9)
    return float(odds[below] + share * (odds[above] - odds[below]))


def _weighted_sample(task: Task, periods: int) -> tuple[Task, Reals]:
    """The past of some items, and the weight of a unit in each `[item, period]`. They add to 1."""
    sales = task.history.sales[:, :periods].clip(0)
    recency = (np.arange(1, periods + 1) / periods) ** _RECENCY
    shares = _sampled(np.einsum("ip,p->i", sales, recency))
    kept = shares > 0
    weights = shares[kept, None] * recency * _launch_weights(task, sales, kept)
    units = (weights * sales[kept]).sum(0)
    if periods < 4 or not units.any():
        raise ValueError(
            "fill_rate needs at least 4 periods before any that are scored, and an item that "
            "still sold once its first order could have come: give service_level"
        )
    weights *= _without_drift(_growth(task, sales), units, recency)
    return task.only(kept).until(periods), weights / (weights * sales[kept]).sum()


def _sampled(units: Reals) -> Reals:
    """How many items each one stands for, if they are drawn in proportion to their units."""
    if np.count_nonzero(units) <= _MOST_ITEMS:
        return np.where(units, 1.0, 0.0)
    order, step = np.argsort(units, kind="stable"), units.sum() / _MOST_ITEMS
    drawn = order[np.searchsorted(units[order].cumsum(), (np.arange(_MOST_ITEMS) + 0.5) * step)]
    return np.bincount(drawn, minlength=units.size) * step / np.where(units, units, 1)


def _launch_weights(task: Task, sales: Ints, kept: NDArray[np.bool_]) -> Reals:
    """No order can serve an item's first sales. Such units count as far as they can come again.

    That is by the items that are still to start selling, over those that were at the time.
    """
    sells, periods = sales > 0, np.arange(sales.shape[1])
    firsts = np.where(sells.any(1), sells.argmax(1), periods.size)
    waiting = np.bincount(firsts, minlength=periods.size + 1)[::-1].cumsum()[::-1]
    # The replay skips the periods with no figure.
    known = task.history.sales[kept, : periods.size] != MISSING
    ages = (known & (periods >= firsts[kept, None])).cumsum(1)
    too_early = ages <= task.terms.protection_interval[kept, None]
    return np.where(too_early, waiting[-1] / np.maximum(waiting[:-1], 1), 1)


def _growth(task: Task, sales: Ints) -> Reals:
    """The logarithm of each period's total, over the recent mean when its stock was ordered."""
    totals = pd.Series(sales.sum(0) + 1.0)
    now = totals.rolling(7 if task.timeline.unit == "day" else 1, min_periods=1).mean()
    delay = int(np.median(task.terms.protection_interval))
    then = totals.rolling(task.recent, min_periods=1).mean().shift(delay, fill_value=totals[0])
    return np.asarray(np.log(now / then))


def _without_drift(growth: Reals, units: Reals, recency: Reals) -> Reals:
    """Rising sales are served less well, and falling ones better, but neither need go on.

    With these factors for the periods, the fill rate is what a regression expects at no growth.
    """
    centred = growth - np.average(growth, weights=units)
    slope = np.average(growth, weights=recency) / (np.average(centred**2, weights=units) + 1e-9)
    return np.asarray((1 - slope * centred).clip(0))


def _served(task: Task, agent: BacktestAgent, weights: Reals, workers: int) -> float:
    def served(items: Items) -> float:
        series = series_of(task, items)
        units = replay(task, items, series, agent)[0].levels.clip(0, series.demands[:-1])
        # After an item's end there is no demand, so any weight will do.
        return float((units * weights[items, series.periods[:-1] % weights.shape[1]]).sum())

    return sum(share for _, share in each_batch(task, [agent], served, workers, progress=False))
