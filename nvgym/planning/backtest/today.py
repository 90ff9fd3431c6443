"""`today`: an order that is placed some time after the last of the sales."""

from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from nvgym import checks
from nvgym.demand.history import MISSING, History
from nvgym.planning.reading.date_spellings import ANY_ORDER, spelling
from nvgym.planning.reading.reader import Sales
from nvgym.planning.reading.stamps import EPOCH
from nvgym.planning.reading.timeline import Timeline


def parse_today(value: str | date | np.datetime64, date_order: str | None) -> int:
    """The day, counted from 1970. `date_order` settles a date such as 01/02/2025."""
    text = str(value)
    if isinstance(value, np.datetime64):
        text = str(value.astype("datetime64[D]"))
    written = spelling(text)
    if written is None or written.unit != "day":
        raise ValueError(f"today must be a date such as 2025-03-31, got {checks.shown(value)}")
    dates = set(written.readings.values())
    if date_order in written.readings and ANY_ORDER not in written.readings:
        dates = {written.readings[date_order]}
    if len(dates) > 1:
        meanings = " or ".join(map(str, sorted(dates)))
        raise ValueError(
            f"today {checks.shown(value)} could be {meanings}: write it as one of those"
        )
    return (dates.pop() - EPOCH).days


def sales_before(sales: Sales, today: int, notes: list[str]) -> Sales:
    """Without a last period that is not over today. An earlier `today` is refused."""
    history = sales.history
    timeline = Timeline(history, sales.week_dates)
    if not timeline.dated:
        raise ValueError("today needs sales with dates, and these have none: leave it out")
    if today >= timeline.day_after_sales:
        return sales

    earlier = history.sales[:, :-1]
    has_figures = np.asarray((earlier != MISSING).any(1))
    if today < timeline.last_start or not has_figures.any():
        raise ValueError(
            f"today is {timeline.label(today)}, and the sales go on to {history.periods[-1]}: give "
            f"--today {timeline.label(timeline.day_after_sales)} or later"
        )
    notes.append(f"Left out the sales of {history.periods[-1]}, since that is not over today.")
    left_out = sales.left_out | dict.fromkeys(history._names(~has_figures), "no-sales")
    history = history._only(has_figures)._until(earlier.shape[1])
    return replace(sales, history=history, left_out=left_out)


def up_to_today(history: History, timeline: Timeline) -> History:
    """The history with the periods that the timeline skips, in which demand is not known."""
    if not timeline.skipped:
        return history
    since = ((0, 0), (0, timeline.skipped))
    # Periods with no figure would pass for closed days, unless they are marked as out of stock.
    out_of_stock = history.out_of_stock
    if out_of_stock is None:
        out_of_stock = np.zeros(history.sales.shape, bool)
    changes: dict[str, Any] = {
        "periods": (*history.periods, *_skipped_labels(history, timeline)),
        "sales": np.pad(history.sales, since, constant_values=MISSING),
        "out_of_stock": np.pad(out_of_stock, since, constant_values=True),
    }
    if history.features is not None:
        usual = history._usual_features()[:, None].repeat(timeline.skipped, axis=1)
        changes["features"] = np.concatenate([history.features, usual], axis=1)
    return replace(history, **changes)


def _skipped_labels(history: History, timeline: Timeline) -> list[str]:
    """They go on from the sales' own labels, so that each period keeps its place in the season."""
    if timeline.unit == "day":
        return timeline.labels(history._extended(timeline.skipped).ticks[-timeline.skipped :])
    last = np.datetime64(history.periods[-1][:10])
    counts = np.arange(1, timeline.skipped + 1)
    if last.dtype == "datetime64[M]":
        steps = counts * timeline.step
    else:
        steps = np.rint(counts * timeline.period_days).astype(int)
    return [str(label) for label in last + steps]
