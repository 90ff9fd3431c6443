"""Sentences on what may make a whole order unsuitable."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from nvgym.planning.backtest.replay import Decision
from nvgym.planning.backtest.task import Task
from nvgym.planning.reading.wording import counted, listed

_NEARLY_ALL = 0.9


def advice_on(task: Task, decision: Decision, stopped: NDArray[np.bool_]) -> Iterator[str]:
    history = task.history
    terms = task.terms
    timeline = task.timeline

    longer = {"day": "week", "week": "month"}.get(timeline.unit)
    if longer and (terms.review_period == 1).all() and (decision.order == 0).mean() >= _NEARLY_ALL:
        yield (
            f"Nearly every order is 0. This one is to last one {timeline.noun}, so if you order "
            f"less often, give --review-period 1{longer[0]}, or sum the sales up with "
            f"--period {longer}."
        )

    flags = (task.costs.holding, task.costs.shortage, task.costs.service)
    has_costs = any(flag is not None for flag in flags) or not np.isnan(terms.own_costs).all()
    if not has_costs and not terms.shelf_life.any():
        yield (
            "A unit short is taken to cost as much as a unit left over, so stock will run out in "
            "about half of all periods. To run out less often, give --service-level, such as "
            "0.95, or --fill-rate."
        )

    longest = terms.lead_time.max()
    if longest > max(len(history.periods) / 3, 4):
        sentence = (
            f"A lead time of {counted(longest, timeline.noun)} is long beside sales of "
            f"{counted(len(history.periods), timeline.noun)}, so the forecast is weak."
        )
        if timeline.unit in ("week", "month"):
            sentence += f" If you meant days, write {longest:g}d."
        yield sentence

    if timeline.skipped > task.recent:
        yield (
            f"The sales end {counted(timeline.skipped, timeline.noun)} before today, so the "
            "forecast may be out of date. Check --today, or export the sales again."
        )

    doubtful = stopped & (history.sales[:, -1] == 0) & ~(task.stock.on_hand > 0)
    names = history._names(doubtful & ~terms.discontinued)
    if names:
        yield (
            f"{listed(names)} stopped selling with no stock on hand, and may only be out of stock. "
            "If so, the order is too small: mark those periods with --in-stock."
        )
