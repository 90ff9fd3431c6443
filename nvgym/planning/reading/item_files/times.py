"""Lead times, review periods and shelf lives, as whole periods of the sales."""

import numpy as np

from nvgym import checks
from nvgym.arrays import Reals
from nvgym.planning.reading.grid import Mask
from nvgym.planning.reading.item_files.files import ItemFiles
from nvgym.planning.reading.timeline import Duration, Timeline
from nvgym.planning.reading.wording import counted

# The least and the most of each of an item's whole-number terms.
LIMITS = {
    "lead_time": (0, checks.MAX_LEAD_TIME),
    "review_period": (1, checks.MAX_REVIEW_PERIOD),
    "shelf_life": (0, checks.MAX_SHELF_LIFE),
    "pack_size": (1, checks.MAX_DEMAND),
    "min_order": (0, checks.MAX_DEMAND),
}


def in_periods(name: str, duration: Duration, files: ItemFiles) -> Reals:
    """Return each item's time in whole periods, rounded to the safe side, and note how."""
    timeline = files.timeline
    exact = timeline.periods_in(duration)
    has_unit = ~np.isnan(duration.unit_days)
    least, most = LIMITS[name]

    periods = np.ceil(exact)
    if name == "shelf_life":
        periods = np.where(exact > 0, np.maximum(np.floor(exact), 1), exact)
    if name == "lead_time" and files.options._for_ordering and timeline.unit == "day":
        # Today's order meets the weekends that are coming, and not their average.
        from_today = timeline.period_of(timeline.day_after(duration))
        periods = np.where(has_unit & (exact > 0) & (exact <= most), from_today, periods)
    periods = np.where(exact < 0, exact, periods)  # So that it is refused as it was written.

    label = name.replace("_", " ")
    if not timeline.dated and has_unit.any():
        files.notes.append(f"The sales have no dates, so the {label} counts their periods.")
    bare = ~has_unit & (exact > least) & (exact <= most)
    if timeline.dated and bare.any():
        item, others = _example(duration, exact, bare)
        files.notes.append(
            f"A {label} of {exact[item]:g} has no unit, and was taken as "
            f"{counted(periods[item], timeline.noun)}{others}. Write 10d or 2w for calendar time."
        )
    rounded = (periods != exact) & np.isfinite(exact)
    if rounded.any():
        files.notes.append(_note_on_rounding(label, duration, periods, rounded, timeline))
    return periods


def _example(duration: Duration, exact: Reals, chosen: Mask) -> tuple[int, str]:
    """The chosen item with the longest time, and words for the others if theirs differ."""
    item = int(np.argmax(np.where(chosen, exact, -1)))
    if (duration.amount[chosen] == duration.amount[item]).all():
        return item, ""
    return item, ", and others likewise"


def _note_on_rounding(
    label: str, duration: Duration, periods: Reals, rounded: Mask, timeline: Timeline
) -> str:
    exact = timeline.periods_in(duration)
    item, others = _example(duration, exact, rounded)
    written = f"{duration.days[item]:.3g} days"
    if np.isnan(duration.unit_days[item]):
        written = f"{exact[item]:g}"
    way = "down"
    if periods[item] > exact[item]:
        way = "up"
    outcome = counted(periods[item], timeline.noun)
    note = f"A {label} of {written} was rounded {way} to {outcome}{others}."
    if label == "lead time" and timeline.unit in ("week", "month"):
        note += " With daily sales, give --review-period in place of --period to plan by the day."
    return note
