"""`fill_rate`: the ratio of costs at which an agent would have served that share of units."""

from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from nvgym.arrays import Reals
from nvgym.planning.backtest.agents import BacktestAgent, with_pool
from nvgym.planning.backtest.batches import each_batch, series_of
from nvgym.planning.backtest.replay import replay
from nvgym.planning.backtest.task import Items, Task

_MOST_ITEMS = 1000  # A larger file is sampled.
_RATIOS = (0.01, 0.9999)
_NEAR_ENOUGH, _MOST_TRIES = 0.001, 9


def at_fill_rate(
    task: Task, agent: BacktestAgent, wanted: float, periods: int, workers: int, notes: list[str]
) -> Task:
    """The task with the ratio that served `wanted` in the later half of its first `periods`.

    The earlier half is left for the agent to learn in.
    """
    past, weights = _sample(task, periods)
    agent, served = with_pool(past, agent), dict[float, float]()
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
    first, last = past.history.periods[past.score_from], past.history.periods[-1]
    notes.append(
        f"For a fill rate of {100 * wanted:g}%, took a service level of {100 * ratio:.4g}%. "
        f"With it, {agent.name} would have served {served[ratio]:.1%} of units from {first} to "
        f"{last}." + " None that was tried came nearer." * (abs(served[ratio] - wanted) > 0.01)
    )
    return task.at_service_level(ratio)


def _next_odds(served: dict[float, float], wanted: float) -> float:
    """In log-odds, the fill rate is nearly a straight line in the ratio."""
    odds = logit(list(served))
    gaps = logit(np.clip(list(served.values()), 1e-4, 1 - 1e-5)) - logit(wanted)
    if (gaps > 0).all() or (gaps < 0).all():
        return float(odds[-1] - np.sign(gaps[-1]) * max(1.3 * abs(gaps[-1]), 0.1 * 2 ** len(odds)))
    below, above = (
        np.where(gaps < 0, odds, -np.inf).argmax(),
        np.where(gaps < 0, np.inf, odds).argmin(),
    )
    share = np.clip(gaps[below] / (gaps[below] - gaps[above]), 0.1, 0.9)
    return float(odds[below] + share * (odds[above] - odds[below]))


def _sample(task: Task, periods: int) -> tuple[Task, Reals]:
    """The items that sold, drawn in proportion to their units, and the weight of a unit of each."""
    units = task.history.sales[:, periods // 2 : periods].clip(0).sum(1, dtype=np.int64)
    if periods < 4 or not units.any():
        raise ValueError(
            "fill_rate needs at least 4 periods before any that are scored, with sales in the "
            "later half of them: give service_level"
        )
    shares = units / units.sum()
    if np.count_nonzero(units) > _MOST_ITEMS:
        order = np.argsort(units, kind="stable")
        drawn = np.searchsorted(
            shares[order].cumsum(), (np.arange(_MOST_ITEMS) + 0.5) / _MOST_ITEMS
        )
        shares = np.bincount(order[drawn], minlength=units.size) / _MOST_ITEMS
    kept = shares > 0
    past = replace(task.only(kept).until(periods), score_from=periods // 2)
    return past, shares[kept] / units[kept]


def _served(task: Task, agent: BacktestAgent, weights: Reals, workers: int) -> float:
    def served(items: Items) -> float:
        return float(replay(task, items, series_of(task, items), agent)[1].served @ weights[items])

    return sum(share for _, share in each_batch(task, [agent], served, workers, progress=False))
